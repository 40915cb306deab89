import type { Interruption } from "@simlab/cpu";
import { InputError } from "@simlab/machine";
import type { Trigger } from "./breakpoints.ts";
import { type DebugCommand, UNIT_BYTES } from "./command.ts";
import type { Debugger } from "./debugger.ts";
import { fromLittleEndian, hex } from "./numbers.ts";
import type { Operands } from "./operands.ts";
import { watchMemory } from "./watch.ts";

const MOST_PASSES = Number.MAX_SAFE_INTEGER;
const LONGEST_WATCH = 2 ** 30;
const CONDITIONS = "[r|w] [PASSES] [v[b|w|d|q] DATA]";

interface Conditions {
  readonly reads: boolean;
  readonly writes: boolean;
  readonly passes: number;
  /** Those of the data, if there is any to match. */
  readonly bytes: number;
  describe(subject: string): string;
  admits(write: boolean, value: bigint): boolean;
}

const direction = (write: boolean): string => (write ? "write" : "read");

function passCount(operands: Operands): number {
  const passes = operands.isEmpty ? 0 : operands.count("pass count", 0, MOST_PASSES);
  operands.end();
  return passes;
}

/** Data without a size is as wide as `usualBytes`. */
function readConditions(operands: Operands, usualBytes: number): Conditions {
  const only = operands.accept(/^[rw]$/i)?.[0].toLowerCase();
  const count = operands.accept(/^\d\w*$/)?.[0];
  const passes = count ? operands.count("pass count", 0, MOST_PASSES, count) : 0;
  const match = operands.accept(/^v(?:([bwdq])|(\d\w*))?$/i);
  const bytes = match?.[1] ? UNIT_BYTES[match[1].toLowerCase()] : usualBytes;
  const data = match && operands.value("data", bytes, match[2]);
  operands.end();
  const [reads, writes] = [only !== "w", only !== "r"];
  const access = only ? direction(writes) : "access";
  return {
    reads,
    writes,
    passes,
    bytes,
    describe: (subject) => `${access}${data === undefined ? "" : ` of ${hex(data, bytes)}`} at ${subject}`,
    admits: (write, value) =>
      (write ? writes : reads) && (data === undefined || BigInt.asUintN(8 * bytes, value) === data),
  };
}

function add({ breakpoints }: Debugger, description: string, passes: number, trigger: Trigger, at?: bigint): string {
  return `Breakpoint ${breakpoints.add(description, passes, trigger, at)}: ${description}`;
}

/** Breakpoints on execution follow an address, wherever it is mapped. */
export function codeAddress(operands: Operands): bigint {
  const { space, address } = operands.place("linear");
  if (space === "physical") throw new InputError("A breakpoint on execution needs a linear address.");
  return address;
}

function breakOnExecution(session: Debugger, operands: Operands): string {
  const breakpoint = codeAddress(operands);
  const trigger: Trigger = (hit) =>
    session.cpu.inspector.observe({ breakpoint, arrived: () => session.isLeaving || hit() });
  return add(session, `execution of ${session.symbols.describe(breakpoint)}`, passCount(operands), trigger, breakpoint);
}

function breakOnMemory(session: Debugger, operands: Operands): string {
  const { space, address: start } = operands.place("linear");
  const span = operands.accept(/^l(\d.*)?$/i);
  const length = span && operands.count("length", 1, LONGEST_WATCH, span[1]);
  const { reads, writes, passes, bytes, describe, admits } = readConditions(operands, 1);
  const watch = { space, start, length: length ?? bytes, reads, writes };
  const name = (at: bigint): string => (space === "linear" ? session.symbols.describe(at) : `${hex(at, 4)},p`);
  return add(session, describe(name(start) + (length ? ` L${length}` : "")), passes, (hit) =>
    watchMemory(session.target.machine, watch, ({ address, write, bytes: seen, isDma }) => {
      const value = fromLittleEndian(seen);
      const access = `${isDma ? "DMA " : ""}${direction(write)}`;
      if (admits(write, value)) hit(`${access} of ${hex(value, seen.length)} at ${name(address)}`);
    }),
  );
}

function breakOnPort(session: Debugger, operands: Operands): string {
  const port = Number(operands.value("port", 2));
  const { passes, describe, admits } = readConditions(operands, 1);
  return add(session, describe(`port ${hex(port, 2)}`), passes, (hit) =>
    session.target.machine.traffic.observe(({ space, address, size, value, write }) => {
      const covers = space === "ports" && port >= address && port < address + size;
      if (covers && admits(write, BigInt(value >>> (8 * (port - address)))))
        hit(`${direction(write)} of ${hex(value, size)} at port ${hex(address, 2)}`);
    }),
  );
}

function breakOnMsr(session: Debugger, operands: Operands): string {
  const wanted = Number(operands.value("MSR", 4));
  const { passes, describe, admits } = readConditions(operands, 8);
  return add(session, describe(`MSR ${hex(wanted, 4)}`), passes, (hit) =>
    session.cpu.inspector.observe({
      msr(index, value, write) {
        if (index === wanted && admits(write, value))
          hit(`${direction(write)} of ${hex(value, 8)} at MSR ${hex(index, 4)}`);
      },
    }),
  );
}

const KINDS = { exception: "exception", software: "software interrupt", external: "interrupt" };

export function describeInterruption({ kind, vector, code }: Interruption, place: string): string {
  return `${KINDS[kind]} ${hex(vector, 1)}${code === undefined ? "" : ` with error code ${hex(code)}`} at ${place}`;
}

function breakOnVector(name: string, kind: Interruption["kind"], summary: string): DebugCommand {
  const run = (session: Debugger, operands: Operands): string => {
    const vector = Number(operands.value("vector", 1));
    const { inspector } = session.cpu;
    return add(session, `${KINDS[kind]} ${hex(vector, 1)}`, passCount(operands), (hit) =>
      inspector.observe({
        interrupted(seen) {
          if (seen.kind === kind && seen.vector === vector)
            hit(describeInterruption(seen, session.symbols.describe(inspector.codeAddress)));
        },
      }),
    );
  };
  return { name, syntax: `${name} VECTOR [PASSES]`, summary, run };
}

/** All of them for `*`. */
function chosen({ breakpoints }: Debugger, operands: Operands): number[] {
  const words = [operands.word("breakpoint's number"), ...operands.rest()].join().split(",").filter(Boolean);
  if (words.includes("*")) return [...breakpoints.byNumber.keys()];
  const numbers = new Set(words.map((word) => operands.count("breakpoint's number", 0, MOST_PASSES, word)));
  return [...numbers].filter((number) => breakpoints.get(number));
}

function list(session: Debugger, operands: Operands): string {
  const { breakpoints } = session;
  const lines = (operands.isEmpty ? [...breakpoints.byNumber.keys()] : chosen(session, operands)).map((number) => {
    const { enabled, description, passes, hits } = breakpoints.get(number);
    return `${number} ${enabled ? "enabled " : "disabled"} ${description}; pass count ${passes}, hits ${hits}`;
  });
  return lines.join("\n") || "There are no breakpoints.";
}

export const BREAKPOINT_COMMANDS: readonly DebugCommand[] = [
  { name: "bx", syntax: "bx ADDRESS [PASSES]", summary: "Breaks before an instruction.", run: breakOnExecution },
  {
    name: "bm",
    syntax: `bm ADDRESS [L LENGTH] ${CONDITIONS}`,
    summary: "Breaks after an access to memory.",
    run: breakOnMemory,
  },
  { name: "bi", syntax: `bi PORT ${CONDITIONS}`, summary: "Breaks after an access to a port.", run: breakOnPort },
  { name: "br", syntax: `br MSR ${CONDITIONS}`, summary: "Breaks after RDMSR or WRMSR.", run: breakOnMsr },
  breakOnVector("bf", "exception", "Breaks on entering the handler of an exception."),
  breakOnVector("bs", "software", "The same for an INT instruction."),
  breakOnVector("bh", "external", "The same for a hardware interrupt."),
  { name: "bl", syntax: "bl [*|NUMBER...]", summary: "Lists breakpoints.", run: list },
  {
    name: "b([cde])",
    syntax: "bc|bd|be *|NUMBER...",
    summary: "Clears, disables or enables breakpoints.",
    run(session, operands, variant) {
      for (const number of chosen(session, operands)) {
        if (variant === "c") session.breakpoints.remove(number);
        else session.breakpoints.enable(number, variant === "e");
      }
    },
  },
];
