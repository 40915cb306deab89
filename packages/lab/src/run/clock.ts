import type { RunningMachine } from "./machine.ts";

/** Something to wait for that only this machine's serial output can bring about. */
export interface Watch {
  machine: RunningMachine;
  /** The text on the console that `until` looks for. Without it, `until` depends on what the agent says. */
  consoleText?: Uint8Array;
  until(): boolean;
}

/** A frame that is about to enter its switch. */
export interface BrokenFrame {
  /** Lab time. */
  time: number;
  domain: string;
  /** The link that sent it. */
  from: string;
  bytes: Buffer;
}

/**
 * The launcher's only way to wait for guests. In lockstep the lab stands still unless a `pass` is under way, so a run
 * that makes one pass at a time and acts only in between repeats exactly. Holds, pauses and breaks do not alter it.
 */
export interface LabClock {
  /** Whether the lab runs in lockstep. */
  readonly deterministic: boolean;
  /** Lab time in nanoseconds. A paced lab counts only what its passes have taken. */
  readonly now: number;
  readonly isPaused: boolean;
  /**
   * Lets `duration` go by, or less if the watched thing happens or the watched machine goes off. Passes may overlap.
   * Rejects as soon as the lab fails or is interrupted.
   */
  pass(duration: number, watch?: Watch): Promise<void>;
  /** Keeps every machine still, with all its output delivered, while `action` runs. That must not wait for the clock. */
  hold<Result>(action: () => Result | Promise<Result>): Promise<Result>;
  /** Calls `give`, which sends a node something, as soon as the node may take it. It keeps its order with holds. */
  input(give: () => void): void;
  /** Calls `react` to something that a node flagged, at a moment that does not depend on the host. */
  afterFlag(react: () => void): void;
  /** From now on the lab runs without any pass, and no faster than the host's clock. */
  followWallClock(): void;
  /** Resolves when every machine is still. Passes wait, and holds and input still work. */
  pause(): Promise<void>;
  resume(): void;
  /**
   * Pauses the lab in front of the next frame that matches a valid capture filter, and resolves to that frame.
   * Resolves to undefined if `signal` or another break calls it off. Rejects if the lab is not in lockstep.
   */
  breakOn(filter: string, signal?: AbortSignal): Promise<BrokenFrame | undefined>;
  /** The lab will not run again. */
  close(): void;
}
