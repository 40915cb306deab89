import { setImmediate } from "node:timers/promises";
import { type Machine, MILLISECOND } from "@simlab/machine";

const SLICE = 10 * MILLISECOND;
/** Lets what the guest had begun by the time of its cue come to rest. */
const SETTLING_TIME = 50 * MILLISECOND;

/**
 * Runs a machine that nothing can reach until soon after its cue, or to `limit`, and skips its idle time.
 * Where it stops depends on the guest alone.
 */
export async function bootAlone(
  machine: Machine,
  limit: number,
  isCued: () => boolean,
  flush: () => void,
): Promise<void> {
  while (machine.on && machine.now < limit && !isCued()) {
    machine.runUntil(machine.now + SLICE);
    flush();
    await setImmediate();
  }
  machine.runUntil(machine.now + SETTLING_TIME);
  flush();
}
