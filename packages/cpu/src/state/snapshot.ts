import type { CpuSnapshot, GeneralRegister, SegmentName } from "../contract.ts";
import * as x87 from "../floating/state.ts";
import type { Core } from "../system/core.ts";
import * as at from "./layout.ts";

/** The processor's saved fields. Their names and encodings are a stored format: add to them, never change them. */

export const GENERAL_REGISTERS: readonly GeneralRegister[] = [
  ...(["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi"] as const),
  ...(["r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15"] as const),
];
export const SEGMENT_NAMES: readonly SegmentName[] = ["es", "cs", "ss", "ds", "fs", "gs", "ldtr", "tr", "gdtr", "idtr"];

type Saved = CpuSnapshot[string];

export interface SavedField {
  read(core: Core): Saved;
  write(core: Core, value: Saved): void;
}

export const savedQuad = (address: number): SavedField => ({
  read: ({ state }) => state.quads[address >> 3],
  write: ({ state }, value) => {
    state.quads[address >> 3] = BigInt(value as bigint);
  },
});

export const savedWord = (address: number): SavedField => ({
  read: ({ state }) => state.words[address >> 2] >>> 0,
  write: ({ state }, value) => {
    state.words[address >> 2] = Number(value);
  },
});

const savedHalfWord = (address: number): SavedField => ({
  read: ({ state }) => state.view.getUint16(address, true),
  write: ({ state }, value) => state.view.setUint16(address, Number(value), true),
});

export const savedBytes = (address: number, length: number): SavedField => ({
  read: ({ state }) => state.bytes.slice(address, address + length),
  write: ({ state }, value) => state.bytes.set((value as Uint8Array).subarray(0, length), address),
});

const savedNumber = (
  read: (core: Core) => number | boolean,
  write: (core: Core, value: number) => unknown,
): SavedField => ({
  read: (core) => Number(read(core)),
  write: (core, value) => write(core, Number(value)),
});

const savedSwitch = (name: "halted" | "shutDown" | "nmiPending" | "nmiBlocked"): SavedField =>
  savedNumber(
    (core) => core[name],
    (core, value) => Object.assign(core, { [name]: value !== 0 }),
  );

const savedTlb = (name: "data" | "code"): SavedField => ({
  read: ({ mmu }) => mmu[name].save(),
  write: ({ mmu }, value) => mmu[name].restore(value as Uint8Array),
});

const segmentFields = SEGMENT_NAMES.flatMap((name, segment): [string, SavedField][] => {
  const address = at.segmentAddress(segment);
  return [
    [`${name}.selector`, savedWord(address + at.SEGMENT_FIELD.SELECTOR)],
    [`${name}.base`, savedQuad(address + at.SEGMENT_FIELD.BASE)],
    [`${name}.limit`, savedWord(address + at.SEGMENT_FIELD.LIMIT)],
    [`${name}.attributes`, savedWord(address + at.SEGMENT_FIELD.ATTRIBUTES)],
  ];
});

const debugFields = [0, 1, 2, 3, 6, 7].map((index): [string, SavedField] => [
  `dr${index}`,
  {
    read: (core) => core.debug.registers[index],
    write: (core, value) => core.debug.set(index, BigInt(value as bigint)),
  },
]);

/** By physical number, not by place in the stack. */
const x87RegisterFields = Array.from({ length: x87.STACK_DEPTH }, (_, register): [string, SavedField] => [
  `x87.r${register}`,
  savedBytes(at.X87_REGISTERS + (register << x87.REGISTER_SHIFT), x87.EXTENDED_BYTES),
]);

/** Between instructions. */
export function setFlagsNow(core: Core, flags: number): void {
  core.resumeAt = -1;
  core.setFlags(flags);
  if (core.resumeAt >= 0) core.resumeAt = core.timeline.now;
}

/** In the order in which they are restored: the time comes first, because RF and the shadow are kept as times. */
const FIELDS: Record<string, SavedField> = {
  now: savedNumber(
    ({ timeline }) => timeline.now,
    ({ timeline }, now) => Object.assign(timeline, { now }),
  ),
  haltedTicks: savedNumber(
    ({ timeline }) => timeline.haltedTicks,
    ({ timeline }, haltedTicks) => Object.assign(timeline, { haltedTicks }),
  ),
  ...Object.fromEntries(GENERAL_REGISTERS.map((name, register) => [name, savedQuad(at.registerAddress(register))])),
  rip: savedQuad(at.RIP),
  rflags: savedNumber((core) => core.flags, setFlagsNow),
  privilege: savedWord(at.PRIVILEGE),
  ...Object.fromEntries(segmentFields),
  ...Object.fromEntries(debugFields),
  cr0: savedWord(at.CONTROL_0),
  cr2: savedQuad(at.CONTROL_2),
  cr3: savedQuad(at.CONTROL_3),
  cr4: savedWord(at.CONTROL_4),
  efer: savedWord(at.EXTENDED_FEATURES),
  kernelGsBase: savedQuad(at.KERNEL_GS_BASE),
  star: savedQuad(at.STAR),
  lstar: savedQuad(at.LSTAR),
  cstar: savedQuad(at.CSTAR),
  sfmask: savedQuad(at.SFMASK),
  tscOffset: savedQuad(at.TSC_OFFSET),
  xmm: savedBytes(at.XMM, 16 * 16),
  mxcsr: savedWord(at.MXCSR),
  ...Object.fromEntries(x87RegisterFields),
  "x87.control": savedWord(x87.X87_CONTROL),
  "x87.status": savedWord(x87.X87_STATUS),
  "x87.top": savedWord(x87.X87_TOP),
  "x87.occupied": savedWord(x87.X87_OCCUPIED),
  "x87.opcode": savedHalfWord(x87.X87_OPCODE),
  "x87.instructionSelector": savedHalfWord(x87.X87_INSTRUCTION_SELECTOR),
  "x87.instructionOffset": savedQuad(x87.X87_INSTRUCTION_OFFSET),
  "x87.dataSelector": savedHalfWord(x87.X87_DATA_SELECTOR),
  "x87.dataOffset": savedQuad(x87.X87_DATA_OFFSET),
  interruptLine: savedWord(at.INTERRUPT_LINE),
  interruptShadow: savedNumber(
    (core) => core.inInterruptShadow,
    ({ state, timeline }, value) => state.view.setFloat64(at.INTERRUPT_SHADOW, value ? timeline.now : -1, true),
  ),
  debugTrapDue: savedNumber(
    ({ debug }) => debug.due,
    ({ debug }, due) => Object.assign(debug, { due }),
  ),
  debugShadow: savedNumber(
    ({ debug }) => debug.isHeld,
    ({ debug, timeline }, value) => Object.assign(debug, { heldAt: value ? timeline.now : -1 }),
  ),
  directoryPointers: {
    read: ({ mmu }) => new Uint8Array(mmu.walker.pointers.slice().buffer),
    write: ({ mmu }, value) => new Uint8Array(mmu.walker.pointers.buffer).set(value as Uint8Array),
  },
  halted: savedSwitch("halted"),
  shutDown: savedSwitch("shutDown"),
  nmiPending: savedSwitch("nmiPending"),
  nmiBlocked: savedSwitch("nmiBlocked"),
  a20: savedNumber(
    ({ mmu }) => mmu.walker.a20,
    ({ mmu }, value) => Object.assign(mmu.walker, { a20: value !== 0 }),
  ),
  dataTlb: savedTlb("data"),
  codeTlb: savedTlb("code"),
};

/** The fields that several CPUs have in common. */
export const SHARED_FIELDS: readonly string[] = ["now", "haltedTicks", "a20", "dataTlb", "codeTlb"];

const MSR_PREFIX = "msr.";

export function saveCore(core: Core): CpuSnapshot {
  const msrs = [...core.storedMsrs].sort(([first], [second]) => first - second);
  return Object.fromEntries([
    ...Object.entries(FIELDS).map(([name, field]) => [name, field.read(core)]),
    ...msrs.map(([index, value]) => [MSR_PREFIX + index.toString(16), value]),
  ]);
}

/** Into a processor that was just reset: a field that the snapshot lacks keeps that value. */
export function restoreCore(core: Core, snapshot: CpuSnapshot): void {
  for (const [name, field] of Object.entries(FIELDS)) if (name in snapshot) field.write(core, snapshot[name]);
  for (const [name, value] of Object.entries(snapshot)) {
    if (name.startsWith(MSR_PREFIX))
      core.storedMsrs.set(Number.parseInt(name.slice(MSR_PREFIX.length), 16), value as bigint);
    else if (!(name in FIELDS)) throw new Error(`the processor has no saved field "${name}"`);
  }
  core.state.deriveAllBounds();
  core.state.deriveMode();
}
