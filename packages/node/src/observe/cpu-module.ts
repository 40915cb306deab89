import { parseSwitch, parseWhole } from "@simlab/devices";
import { hexAddress } from "../debugger/numbers.ts";
import { cpuOf } from "../debugger/processor.ts";
import { type Commands, command, type Module } from "../shell/command.ts";
import type { Analyzers } from "./analyzers.ts";
import { CPU_LOGS } from "./cpu-logs.ts";
import { logLine, type Subject } from "./subject.ts";

const [SHARE_COLUMN, COUNT_COLUMN] = [6, 14];

const parseNumber = (word: string, what: string): number => parseWhole(word, 0, Number.MAX_SAFE_INTEGER, what);

function profile({ target, number, symbols }: Subject, rows: number): string {
  const byPlace = new Map<string, number>();
  let total = 0;
  for (const { cpu, address, instructions } of cpuOf(target.machine).samples.list()) {
    if (cpu !== number) continue;
    const place = symbols.containing(address)?.name ?? hexAddress(address);
    byPlace.set(place, (byPlace.get(place) ?? 0) + instructions);
    total += instructions;
  }
  const row = ([place, count]: [string, number]): string =>
    `${((100 * count) / total).toFixed(1).padStart(SHARE_COLUMN)}%${String(count).padStart(COUNT_COLUMN)}  ${place}`;
  const busiest = [...byPlace].sort(([, first], [, second]) => second - first).slice(0, rows);
  return total > 0 ? busiest.map(row).join("\n") : "There are no samples yet.";
}

function logSwitches(subject: Subject): Commands {
  const { target, number, symbols } = subject;
  const cpu = cpuOf(target.machine);
  const isActive = (): boolean => cpu.activeCpu === number;
  const context = { cpu, symbols, isActive, write: (message: string) => logLine(subject, message) };
  const switches = Object.entries(CPU_LOGS).map(([name, { summary, observer }]) => {
    let end: (() => void) | undefined;
    const turn = (word: string): void => {
      const on = parseSwitch(word);
      end?.();
      end = on ? cpu.inspector.observe(cpu.withCpu(number, () => observer(context))) : undefined;
    };
    return [name, command(["0|1"], summary, turn)];
  });
  return Object.fromEntries(switches);
}

/** One of the shell's `cpu` devices. */
export function cpuModule(subject: Subject, analyzers: Analyzers, statistics: () => string): Module {
  const analyzerNumber = (word: string): number => parseNumber(word, "The analyzer's number");
  const commands: Commands = {
    statistics: command([], "Shows counts for all CPUs, and their rates since it was last used.", statistics),
    dumpProfile: command(["[ROWS]"], "Shows where the CPU has spent its instructions, from samples.", (rows) =>
      profile(subject, rows === undefined ? Number.POSITIVE_INFINITY : parseNumber(rows, "The number of rows")),
    ),
    clearProfile: command([], "Forgets the samples of all CPUs.", () => cpuOf(subject.target.machine).samples.clear()),
    ...logSwitches(subject),
    loadAnalyzer: command(
      ["FILE", "[ARGUMENT...]"],
      "Loads a JavaScript module, and shows its number.",
      (file, ...rest) => analyzers.load(file, rest),
    ),
    showAnalyzers: command([], "Lists the analyzers.", () => analyzers.list()),
    enableAnalyzer: command(["NUMBER", "0|1"], "Sets whether an analyzer is told of events.", (number, on) =>
      analyzers.enable(analyzerNumber(number), parseSwitch(on)),
    ),
    unloadAnalyzer: command(["NUMBER"], "Unloads one.", (number) => analyzers.unload(analyzerNumber(number))),
  };
  return { name: "cpu", aliases: [`cpu${subject.number}`], commands };
}
