import type { Cpu } from "@simlab/cpu";
import { InputError } from "@simlab/machine";
import type { DebugCommand } from "./command.ts";
import type { Debugger } from "./debugger.ts";
import { fetchCode, listingLine } from "./disassembler.ts";
import { hex } from "./numbers.ts";
import type { Operands } from "./operands.ts";
import { registerValue } from "./processor.ts";

const SEGMENTS = "cs ss ds es fs gs";
/** A line's registers are separated by spaces. */
const VIEWS: Readonly<Record<string, readonly string[]>> = {
  16: ["ax bx cx dx si di bp sp", `${SEGMENTS} ip flags`],
  32: ["eax ebx ecx edx", "esi edi ebp esp", SEGMENTS, "eip eflags"],
  64: ["rax rbx rcx rdx", "rsi rdi rbp rsp", "r8 r9 r10 r11", "r12 r13 r14 r15", SEGMENTS, "rip rflags"],
};
const SYSTEM_VIEW = [
  "cr0 cr2 cr3 cr4",
  "cr8 efer kernelgs.base",
  ...`${SEGMENTS} ldtr tr`.split(" ").map((name) => `${name} ${name}.base ${name}.limit ${name}.attributes`),
  "gdtr.base gdtr.limit idtr.base idtr.limit",
  "dr0 dr1 dr2 dr3",
  "dr6 dr7",
  "fctrl fstat ftag mxcsr",
  "st0 st1 st2 st3",
  "st4 st5 st6 st7",
  ...Array.from({ length: 8 }, (_, pair) => `xmm${2 * pair} xmm${2 * pair + 1}`),
];
/** By bit. */
const FLAG_NAMES = ["cf", "", "pf", "", "af", "", "zf", "sf", "tf", "if", "df", "of"];

export const showRegister = (cpu: Cpu, name: string): string =>
  `${name}=${hex(registerValue(cpu, name), cpu.inspector.registers.get(name)?.bytes)}`;

function showLines(cpu: Cpu, lines: readonly string[]): string {
  return lines.join("\n").replace(/\S+/g, (name) => showRegister(cpu, name));
}

export function showView(cpu: Cpu, size: string): string {
  const flags = Number(cpu.getRegister("rflags"));
  return `${showLines(cpu, VIEWS[size])} [${FLAG_NAMES.filter((name, bit) => name && (flags >> bit) & 1).join(" ")}]`;
}

export const showAllRegisters = (cpu: Cpu): string => `${showView(cpu, "64")}\n${showLines(cpu, SYSTEM_VIEW)}`;

/** The registers and the next instruction. */
export function showState({ cpu, symbols }: Debugger, size = String(cpu.inspector.codeSize)): string {
  return `${showView(cpu, size)}\n${listingLine(fetchCode(cpu), symbols)}${cpu.inspector.isHalted ? " (halted)" : ""}`;
}

function newValue(operands: Operands, bytes: number): bigint | undefined {
  const value = operands.accept(/^=$/) || !operands.isEmpty ? operands.value("value", bytes) : undefined;
  operands.end();
  return value;
}

function onMsr({ inspector }: Cpu, operands: Operands, index: number): string {
  const value = newValue(operands, 8);
  if (inspector.readMsr(index) === undefined) throw new InputError(`This processor has no MSR ${hex(index, 4)}.`);
  if (value !== undefined && !inspector.writeMsr(index, value))
    throw new InputError(`MSR ${hex(index, 4)} does not take the value ${hex(value)}, and is unchanged.`);
  return `m${hex(index, 4)}=${hex(inspector.readMsr(index) ?? 0n, 8)}`;
}

function onRegister(session: Debugger, operands: Operands): string {
  if (operands.isEmpty) return showState(session);
  const { cpu } = session;
  const name = operands.word("register").toLowerCase();
  const register = cpu.inspector.registers.get(name);
  if (/^m[\da-f][\da-f_]*$/.test(name)) return onMsr(cpu, operands, Number(operands.value("MSR", 4, name.slice(1))));
  if (!register) throw new InputError(`There is no register "${name}". r? lists them.`);
  const value = newValue(operands, register.bytes);
  if (value !== undefined && !register.set(value))
    throw new InputError(`${name} does not take the value ${hex(value)}, and is unchanged.`);
  return showRegister(cpu, name);
}

export const REGISTER_COMMANDS: readonly DebugCommand[] = [
  {
    name: "r",
    syntax: "r [REGISTER [= VALUE]]",
    summary: "Shows or sets registers. An MSR is m and its number.",
    run: onRegister,
  },
  {
    name: "r(16|32|64)",
    syntax: "r16|r32|r64",
    summary: "Shows the registers at that width.",
    run(session, operands, size) {
      operands.end();
      return showState(session, size);
    },
  },
  {
    name: "r\\?",
    syntax: "r?",
    summary: "Lists the names of registers.",
    run: ({ cpu }) => [...cpu.inspector.registers.keys()].join(" ").replace(/(.{90}\S*) /g, "$1\n"),
  },
];
