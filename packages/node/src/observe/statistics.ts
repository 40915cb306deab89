import type { Machine } from "@simlab/machine";
import { cpuOf } from "../debugger/processor.ts";

const MILLISECONDS_PER_SECOND = 1000;
const MILLION = 1e6;
const [NAME_COLUMN, NUMBER_COLUMN] = [26, 16];

function counts(machine: Machine): Record<string, number> {
  const { statistics } = cpuOf(machine);
  return {
    instructions: statistics.compiledInstructions + statistics.interpretedInstructions,
    "interpreted instructions": statistics.interpretedInstructions,
    "decoded instructions": statistics.decodedInstructions,
    translations: statistics.regions,
    invalidations: statistics.invalidations,
    "cache flushes": statistics.evictions,
    exceptions: statistics.exceptions,
    interrupts: statistics.interrupts,
    "port accesses": machine.traffic.counts.ports,
    "MMIO accesses": machine.traffic.counts.memory,
  };
}

/** Each report has the totals, and the rates per second of the host's time since the report before. */
export function statisticsReporter(machine: Machine): () => string {
  let last = { time: performance.now(), totals: counts(machine) };
  const row = (name: string, ...cells: (string | number)[]): string =>
    name.padEnd(NAME_COLUMN) + cells.map((cell) => String(cell).padStart(NUMBER_COLUMN)).join("");
  return () => {
    const before = last;
    last = { time: performance.now(), totals: counts(machine) };
    const seconds = (last.time - before.time) / MILLISECONDS_PER_SECOND;
    const rate = (name: string): number => (last.totals[name] - before.totals[name]) / seconds;
    return [
      row("", "total", "per second"),
      ...Object.entries(last.totals).map(([name, total]) => row(name, total, Math.round(rate(name)))),
      row("MIPS", "", (rate("instructions") / MILLION).toFixed(1)),
    ].join("\n");
  };
}
