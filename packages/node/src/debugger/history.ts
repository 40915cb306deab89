import type { Cpu } from "@simlab/cpu";
import { type Code, fetchCode } from "./disassembler.ts";

export const HISTORY_LENGTH = 4096;

/** The latest instructions, with the bytes that they had when they ran. */
export class History {
  private entries: { readonly cpu: number; readonly code: Code }[] = [];
  private end: (() => void) | undefined;

  constructor(private readonly cpu: Cpu) {}

  get isOn(): boolean {
    return this.end !== undefined;
  }

  turn(on: boolean): void {
    this.end?.();
    this.end = on ? this.cpu.inspector.observe({ instruction: () => this.record() }) : undefined;
  }

  clear(): void {
    this.entries = [];
  }

  /** Oldest first. */
  latest(cpu: number, count: number): Code[] {
    return this.entries.flatMap((entry) => (entry.cpu === cpu ? entry.code : [])).slice(-count);
  }

  private record(): void {
    const length = this.entries.push({ cpu: this.cpu.activeCpu, code: fetchCode(this.cpu) });
    if (length >= 2 * HISTORY_LENGTH) this.entries = this.entries.slice(-HISTORY_LENGTH);
  }
}
