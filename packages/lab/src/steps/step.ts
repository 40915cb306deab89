import type { RunningLab } from "../run/running-lab.ts";

/** Checks what a step refers to. Each `key` is the step's key to point at. */
export interface StepChecker {
  name(key: string, kind: "machine" | "domain" | "link", name: string): void;
  /** Returns the absolute path. */
  file(key: string, path: string): string;
  folder(key: string, path: string): void;
  problem(key: string, message: string): void;
  warn(message: string): void;
}

export interface StepOutcome {
  /** Why the step failed. Absent if it passed. */
  error?: string;
  exit?: number;
  output?: Uint8Array;
}

/** What a step's schema parses to. */
export interface Step {
  title: string;
  /** The value of its `machine` key, which the loader checks. */
  machine?: string;
  /** Whether that machine must run the agent. */
  needsAgent?: boolean;
  /** Whether it boots a machine as the lab's file says, even after a restore. */
  needsImage?: boolean;
  /** Where it writes a checkpoint, as the lab file has it. */
  savesTo?: string;
  /** Runs when the file is loaded. */
  check?(checker: StepChecker): void;
  /** Once `signal` is aborted the step does nothing more to the lab, and its outcome means nothing. */
  run(lab: RunningLab, signal?: AbortSignal): Promise<StepOutcome>;
}
