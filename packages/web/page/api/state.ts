// What the page knows of its lab, or of its one node.
import { effect, signal } from "@preact/signals";
import type { LabState, NodeState, Outline, Result, StepState } from "@simlab/lab/api";
import { ask, Disconnected, end, isOnline, open } from "./connection.ts";
import { poll } from "./polling.ts";

const POLL_MILLISECONDS = 400;
/** Rates are means over this many polls, so that a ping a second shows as steady. */
const SMOOTHED_POLLS = 4;

type Network = Result<"network">;
export type Port = Network["domains"][number]["ports"][number];
/** In bytes per second of the host's time. */
export type RatedPort = Port & { rateIn: number; rateOut: number };

export const lab = signal<LabState | undefined>(undefined);
export const node = signal<NodeState | undefined>(undefined);
export const outline = signal<Outline | undefined>(undefined);
export const steps = signal<StepState[] | undefined>(undefined);
export const network = signal<Network | undefined>(undefined);
/** By `portKey`. */
export const ports = signal(new Map<string, RatedPort>());
export const clock = signal<(Result<"clock"> & { speed: number }) | undefined>(undefined);

/** A link's name is the lab's own. A gateway or an uplink is known by its domain. */
export const portKey = (domain: string, { kind, name }: Pick<Port, "kind" | "name">): string =>
  kind === "native" ? name : `${kind} ${domain}`;

/** Takes a sample, and gives the one to compare it with. */
function smoother<Sample>(): (sample: Sample) => Sample {
  const samples: Sample[] = [];
  return (sample) => {
    if (samples.push(sample) > SMOOTHED_POLLS + 1) samples.shift();
    return samples[0];
  };
}

function clockReader(): () => Promise<void> {
  const earlier = smoother<Result<"clock">>();
  return async () => {
    const now = await ask("clock", {});
    const then = earlier(now);
    clock.value = { ...now, speed: Math.max(0, now.time - then.time) / (now.hostTime - then.hostTime) };
  };
}

function networkReader(): () => Promise<void> {
  const earlier = smoother<{ at: number; all: Map<string, Port> }>();
  return async () => {
    const status = await ask("network", {});
    const all = new Map(status.domains.flatMap(({ name, ports }) => ports.map((port) => [portKey(name, port), port])));
    const at = performance.now() / 1000;
    const then = earlier({ at, all });
    const rated = [...all].map(([key, port]): [string, RatedPort] => {
      const rate = (count: "bytesIn" | "bytesOut"): number =>
        Math.max(0, port[count] - (then.all.get(key) ?? port)[count]) / (at - then.at) || 0;
      return [key, { ...port, rateIn: rate("bytesIn"), rateOut: rate("bytesOut") }];
    });
    network.value = status;
    ports.value = new Map(rated);
  };
}

/** Returns what ends it. */
function watchLab(): () => void {
  const polling = poll(networkReader(), POLL_MILLISECONDS);
  const ignore = (): void => {};
  ask("outline", {}).then((value) => {
    outline.value ??= value;
  }, ignore);
  open("steps", {}, (value) => {
    steps.value = value;
  }).result.catch(ignore);
  return polling.stop;
}

export function keepStateCurrent(): void {
  effect(() => {
    if (!isOnline()) return;
    let stopWatching: (() => void) | undefined;
    const following = open("follow", {}, (state: LabState | NodeState) => {
      if ("node" in state) {
        node.value = state;
      } else {
        lab.value = state;
        stopWatching ??= watchLab();
      }
    });
    // Only the lab's end can fail this call.
    following.result.catch((error: Error) => error instanceof Disconnected || end(error.message));
    const polling = poll(clockReader(), POLL_MILLISECONDS);
    return () => {
      polling.stop();
      stopWatching?.();
      ports.value = new Map([...ports.peek()].map(([key, port]) => [key, { ...port, rateIn: 0, rateOut: 0 }]));
    };
  });
}
