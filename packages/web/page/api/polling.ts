import { useEffect, useRef, useState } from "preact/hooks";
import { Disconnected, isOnline } from "./connection.ts";

/** After a slow answer the page waits this many times as long as it took, so that it never keeps a node busy. */
const RESTRAINT = 2;
const LONGEST_RESTRAINT_MILLISECONDS = 1000;

export interface Polling {
  now(): void;
  stop(): void;
}

/** One request at a time, and none while the tab is hidden, so that a slow page asks for less. */
export function poll(work: () => Promise<unknown>, milliseconds: number): Polling {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let [isStopped, isBusy, isWanted] = [false, false, false];
  const now = async (): Promise<void> => {
    isWanted = isBusy;
    if (isBusy || isStopped) return;
    clearTimeout(timer);
    isBusy = true;
    const start = performance.now();
    if (!document.hidden) await work().catch(() => {});
    isBusy = false;
    const restraint = Math.min(RESTRAINT * (performance.now() - start), LONGEST_RESTRAINT_MILLISECONDS);
    timer = setTimeout(now, isWanted ? 0 : Math.max(milliseconds, restraint));
  };
  void now();
  return {
    now,
    stop() {
      isStopped = true;
    },
  };
}

export interface Polled<Value> {
  value?: Value;
  error?: string;
  refresh(): void;
}

/** The latest answer, which stays while there is no connection. A change of `keys` asks again at once. */
export function usePolled<Value>(get: () => Promise<Value>, milliseconds: number, keys: unknown[]): Polled<Value> {
  const [state, setState] = useState<Omit<Polled<Value>, "refresh">>({});
  const polling = useRef<Polling | undefined>(undefined);
  const online = isOnline();
  useEffect(() => {
    if (!online) return;
    let isCurrent = true;
    const current = poll(
      () =>
        get().then(
          (value) => isCurrent && setState({ value }),
          (error: Error) => isCurrent && !(error instanceof Disconnected) && setState({ error: error.message }),
        ),
      milliseconds,
    );
    polling.current = current;
    return () => {
      isCurrent = false;
      current.stop();
    };
  }, [online, milliseconds, ...keys]);
  return { ...state, refresh: () => polling.current?.now() };
}
