import type { Debugger } from "./debugger.ts";
import type { Operands } from "./operands.ts";

export interface DebugCommand {
  /** A regular expression for the first word, in lower case. Its group is passed on as `variant`. */
  readonly name: string;
  readonly syntax: string;
  readonly summary: string;
  /** Until it first waits, the active CPU is the attached one. Gives, or promises, what to print. */
  run(session: Debugger, operands: Operands, variant: string): unknown;
}

export const UNIT_BYTES: Readonly<Record<string, 1 | 2 | 4 | 8>> = { b: 1, w: 2, d: 4, q: 8 };
