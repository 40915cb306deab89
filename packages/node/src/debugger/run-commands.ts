import { InputError } from "@simlab/machine";
import { codeAddress } from "./breakpoint-commands.ts";
import type { DebugCommand } from "./command.ts";
import type { Debugger } from "./debugger.ts";
import { disassemble, fetchCode, listingLine } from "./disassembler.ts";
import { HISTORY_LENGTH } from "./history.ts";
import type { Operands } from "./operands.ts";

const USUAL_HISTORY = 16;

function step(session: Debugger, count: number): Promise<string> {
  const { cpu, attached } = session;
  let left = count;
  return session.run({ advanced: () => cpu.activeCpu === attached && --left === 0 && session.stop("") });
}

function stepOver(session: Debugger, operands: Operands): Promise<string> {
  operands.end();
  const { cpu, attached } = session;
  const code = fetchCode(cpu);
  const { length, comesBack } = disassemble(code);
  if (!comesBack) return step(session, 1);
  const frame = (): string => `${cpu.getRegister("cr3")} ${cpu.getSegment("ss").selector}`;
  const [home, stack] = [frame(), cpu.getRegister("rsp")];
  // A recursive call, or another process, comes to the same address.
  const isBack = (): boolean => cpu.activeCpu === attached && frame() === home && cpu.getRegister("rsp") >= stack;
  return session.run({ breakpoint: code.address + BigInt(length), arrived: () => isBack() && session.stop("") });
}

function go(session: Debugger, operands: Operands): Promise<string> {
  const breakpoint = operands.isEmpty ? undefined : codeAddress(operands);
  operands.end();
  return session.run({ breakpoint, arrived: () => session.isLeaving || session.stop("") });
}

function onHistory({ history, attached, symbols }: Debugger, operands: Operands): string {
  const action = operands.accept(/^(on|off|clear)$/i)?.[0].toLowerCase();
  const count = action || operands.isEmpty ? USUAL_HISTORY : operands.count("count", 1, HISTORY_LENGTH);
  operands.end();
  if (action === "on" || action === "clear") history.clear();
  if (action === "on" || action === "off") history.turn(action === "on");
  if (action) return "";
  const lines = history.latest(attached, count).map((code) => listingLine(code, symbols));
  if (lines.length === 0 && !history.isOn) throw new InputError("There is no history. h on starts to collect it.");
  return lines.join("\n");
}

export const RUN_COMMANDS: readonly DebugCommand[] = [
  { name: "g", syntax: "g [ADDRESS]", summary: "Runs until the machine stops, or comes to the address.", run: go },
  {
    name: "t",
    syntax: "t [COUNT]",
    summary: "Steps.",
    run(session, operands) {
      const count = operands.isEmpty ? 1 : operands.count("count", 1, Number.MAX_SAFE_INTEGER);
      operands.end();
      return step(session, count);
    },
  },
  { name: "p", syntax: "p", summary: "Steps over a call, an INT or a repeated string instruction.", run: stepOver },
  {
    name: "h",
    syntax: "h [on|off|clear|COUNT]",
    summary: "Collects or shows the latest instructions.",
    run: onHistory,
  },
];
