import { constants } from "node:os";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** Shells report a death by signal as this plus the signal's number. */
const SIGNAL_STATUS_BASE = 128;

export const signalStatus = (signal: NodeJS.Signals): number => SIGNAL_STATUS_BASE + constants.signals[signal];

/** The first signal calls `finish`, to end things in order. At the second this process just exits. */
export function onSignal(finish: (signal: NodeJS.Signals) => void): void {
  let isFirst = true;
  for (const signal of SIGNALS) {
    process.on(signal, () => {
      if (!isFirst) process.exit(signalStatus(signal));
      isFirst = false;
      finish(signal);
    });
  }
}
