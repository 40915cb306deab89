import { expect } from "vitest";
import { ARITHMETIC_FLAGS, FLAG, VECTOR } from "../../state/architecture.ts";
import { GENERAL_REGISTERS } from "../../state/snapshot.ts";
import { TIERS } from "../board.ts";
import { type Case, fromLittleEndian, type Outcome, type Patch } from "./case.ts";
import { FXSAVE } from "./draft.ts";
import { Guest } from "./guest.ts";
import { isEmulated, runOnHost } from "./host.ts";

const COMPARED_FLAGS = ARITHMETIC_FLAGS | FLAG.DF;
const WRITE_OR_FETCH = 0b10010;
const LINES_PER_CASE = 8;
const CASES_SHOWN = 6;

interface Field {
  readonly name: string;
  readonly offset: number;
  readonly bytes: number;
}

const series = (name: string, count: number, start: number, bytes: number): Field[] =>
  Array.from({ length: count }, (_, index) => ({ name: `${name}${index}`, offset: start + 16 * index, bytes }));

/** The last opcode and the pointers are left out: processors and kernels differ in when they keep them. */
const FLOATING_FIELDS: Field[] = [
  { name: "fcw", offset: FXSAVE.CONTROL, bytes: 2 },
  { name: "fsw", offset: FXSAVE.STATUS, bytes: 2 },
  { name: "ftw", offset: FXSAVE.TAGS, bytes: 1 },
  { name: "mxcsr", offset: FXSAVE.MXCSR, bytes: 4 },
  ...series("st", 8, FXSAVE.ST, 10),
  ...series("xmm", 16, FXSAVE.XMM, 16),
];

const hex = (value: bigint | number): string => value.toString(16);
const valueIn = (image: Uint8Array, { offset, bytes }: Field): bigint =>
  fromLittleEndian(image.subarray(offset, offset + bytes));

function without(image: Uint8Array, masks: readonly Patch[]): Uint8Array {
  const result = masks.length > 0 ? image.slice() : image;
  for (const { offset, bytes } of masks) for (const [index, mask] of bytes.entries()) result[offset + index] &= ~mask;
  return result;
}

function differences({ ignored, mode }: Case, host: Outcome, ours: Outcome): string[] {
  const found: string[] = [];
  const check = (name: string, expected: bigint | number, actual: bigint | number): void => {
    if (expected !== actual) found.push(`${name}: host ${hex(expected)}, ours ${hex(actual)}`);
  };
  const checkImages = (expected: Uint8Array, actual: Uint8Array, masks: Patch[], fields: () => Field[]): void => {
    const [left, right] = [without(expected, masks), without(actual, masks)];
    if (Buffer.compare(left, right) === 0) return;
    for (const field of fields()) {
      const [start, end] = [field.offset, field.offset + field.bytes];
      if (Buffer.compare(left.subarray(start, end), right.subarray(start, end)) === 0) continue;
      check(field.name, valueIn(left, field), valueIn(right, field));
    }
  };
  check("vector", host.vector, ours.vector === VECTOR.BR && isEmulated(mode) ? VECTOR.GP : ours.vector);
  check("ip", host.ip, ours.ip);
  // QEMU reads before it writes, and by then has changed the flags.
  const imprecise = host.vector === VECTOR.PF && isEmulated(mode);
  if (host.vector === VECTOR.PF && ours.vector === VECTOR.PF && !ignored.faultDetails && !imprecise) {
    check("fault address", host.faultAddress, ours.faultAddress);
    check("error code", host.errorCode & WRITE_OR_FETCH, ours.errorCode & WRITE_OR_FETCH);
  }
  const flags = imprecise || (ignored.flagsAtFault && host.vector === VECTOR.PF) ? 0 : COMPARED_FLAGS & ~ignored.flags;
  check("flags", host.flags & flags, ours.flags & flags);
  for (let register = 0; register < mode / 4; register++) {
    if (host.registers[register] === ours.registers[register]) continue;
    const mask = BigInt.asUintN(mode, ~ignored.registers[register]);
    check(GENERAL_REGISTERS[register], host.registers[register] & mask, ours.registers[register] & mask);
  }
  const inThisMode = () => FLOATING_FIELDS.slice(0, mode === 64 ? undefined : -8);
  if (host.floating) checkImages(host.floating, ours.floating, ignored.floating, inThisMode);
  checkImages(host.memory, ours.memory, ignored.memory, () =>
    series("", host.memory.length / 16, 0, 16).map((field) => ({ ...field, name: `data+${hex(field.offset)}` })),
  );
  return found;
}

function describeCase({ name, mode, code, ip, registers, flags, floating, patches }: Case): string[] {
  const general = GENERAL_REGISTERS.slice(0, mode / 4).map((register, index) => `${register}=${hex(registers[index])}`);
  return [
    `${name}, ${mode}-bit, at ${hex(ip)}: ${Buffer.from(code).toString("hex")}`,
    `flags=${hex(flags)} ${general.join(" ")}`,
    floating && FLOATING_FIELDS.map((field) => `${field.name}=${hex(valueIn(floating, field))}`).join(" "),
    patches.map(({ offset, bytes }) => `data+${hex(offset)}=${hex(fromLittleEndian(bytes.subarray(0, 32)))}`).join(" "),
  ].filter(Boolean);
}

/** Changes the outcomes before they are compared, where what is defined depends on them (a tolerance, a fault). */
export type Reconcile = (testCase: Case, host: Outcome, ours: Outcome) => void;

let bothTiers: Guest[] | undefined;

/** Runs cases of one mode on the host and on both tiers. Returns how many instructions ran as compiled code. */
export function expectSameAsHost(cases: readonly Case[], reconcile?: Reconcile, others: Guest[] = []): number {
  bothTiers ??= TIERS.map((engine) => new Guest(engine));
  const guests = [...bothTiers, ...others];
  const compiled = (): number => guests.reduce((sum, guest) => sum + guest.compiledInstructions, 0);
  const compiledBefore = compiled();
  const failures = new Map<string, string>();
  let [index, failed] = [0, 0];
  for (const host of runOnHost(cases)) {
    const testCase = cases[index++];
    for (const guest of guests) {
      const ours = guest.run(testCase);
      reconcile?.(testCase, host, ours);
      const found = differences(testCase, host, ours).slice(0, LINES_PER_CASE);
      if (found.length === 0) continue;
      failed++;
      const report = [...describeCase(testCase), ...found.map((line) => `${guest.engine}: ${line}`)].join("\n    ");
      if (!failures.has(testCase.name)) failures.set(testCase.name, report);
      break;
    }
  }
  const reports = [...failures.values()].slice(0, CASES_SHOWN).join("\n");
  expect(failed, `of ${cases.length} cases, in ${[...failures.keys()].join("; ")}\n${reports}\n`).toBe(0);
  return compiled() - compiledBefore;
}
