import type { Cpu, Observer } from "@simlab/cpu";
import { describeInterruption } from "../debugger/breakpoint-commands.ts";
import { fetchCode, listingLine } from "../debugger/disassembler.ts";
import { registerValue } from "../debugger/processor.ts";
import { showRegister } from "../debugger/register-commands.ts";
import type { SymbolTable } from "../debugger/symbols.ts";

const PAGE_FAULT = 14;
/** Whole registers, but for RIP, which always changes. */
const LOGGED_REGISTER =
  /^(r([a-d]x|[sb]p|[sd]i|\d+|flags)|[c-gs]s|[fg]s\.base|cr\d|efer|dr\d|st\d|xmm\d+|mxcsr|fctrl)$/;

export interface CpuLogContext {
  readonly cpu: Cpu;
  readonly symbols: SymbolTable;
  /** Whether the active CPU is the one that is logged. */
  isActive(): boolean;
  write(message: string): void;
}

interface CpuLog {
  readonly summary: string;
  /** Called with the logged CPU active. */
  observer(context: CpuLogContext): Observer;
}

/** By the command that turns each on. */
export const CPU_LOGS: Readonly<Record<string, CpuLog>> = {
  logDisassembly: {
    summary: "Logs each instruction.",
    observer: ({ cpu, symbols, isActive, write }) => ({
      instruction: () => isActive() && write(`${cpu.now} ${listingLine(fetchCode(cpu), symbols)}`),
    }),
  },
  logRegisters: {
    summary: "Logs the registers that each instruction changes.",
    observer({ cpu, isActive, write }) {
      const names = [...cpu.inspector.registers.keys()].filter((name) => LOGGED_REGISTER.test(name));
      let values = names.map((name) => registerValue(cpu, name));
      return {
        advanced() {
          if (!isActive()) return;
          const before = values;
          values = names.map((name) => registerValue(cpu, name));
          const changed = names.filter((_, index) => values[index] !== before[index]);
          if (changed.length > 0) write(`${cpu.now} ${changed.map((name) => showRegister(cpu, name)).join(" ")}`);
        },
      };
    },
  },
  logExceptions: {
    summary: "Logs each exception.",
    observer: ({ cpu, symbols, isActive, write }) => ({
      interrupted(interruption) {
        if (!isActive() || interruption.kind !== "exception") return;
        const cause = interruption.vector === PAGE_FAULT ? ` ${showRegister(cpu, "cr2")}` : "";
        write(`${cpu.now} ${describeInterruption(interruption, symbols.describe(cpu.inspector.codeAddress))}${cause}`);
      },
    }),
  },
};
