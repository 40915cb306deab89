import type { RunningMachine } from "./machine.ts";

/** Something to wait for that only this machine's serial output can bring about. */
export interface Watch {
  machine: RunningMachine;
  until(): boolean;
}

/**
 * The launcher's only way to wait for guests, with one `pass` at a time. It acts on them only between two passes,
 * so that a clock which holds the lab still in between makes the whole run repeatable.
 */
export interface LabClock {
  readonly deterministic: boolean;
  /** The nanoseconds that all passes so far have taken. */
  readonly now: number;
  /**
   * Lets `duration` go by, or less if the watched thing happens or the watched machine goes off.
   * Rejects as soon as the lab fails or is interrupted.
   */
  pass(duration: number, watch?: Watch): Promise<void>;
}
