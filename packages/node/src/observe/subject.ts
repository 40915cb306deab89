import type { SymbolTable } from "../debugger/symbols.ts";
import type { Target } from "../shell/target.ts";

/** One CPU that is being observed. */
export interface Subject {
  readonly target: Target;
  readonly number: number;
  readonly symbols: SymbolTable;
}

export function logLine({ target: { machine }, number }: Subject, message: string): void {
  machine.onMessage?.(`cpu${number}`, message);
}
