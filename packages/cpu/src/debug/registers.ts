import type { Processor, RegisterName } from "../contract.ts";
import * as x87 from "../floating/state.ts";
import { tagWord } from "../floating/x87/image.ts";
import { CS, GDTR, GS, LDTR, SEGMENT } from "../state/architecture.ts";
import * as at from "../state/layout.ts";
import { GENERAL_REGISTERS, SEGMENT_NAMES } from "../state/snapshot.ts";
import type { Core } from "../system/core.ts";
import { descriptorSegment, IN_LDT, isNull } from "../system/descriptors.ts";
import { nullSegment, paragraphSegment } from "../system/segments.ts";

export interface NamedRegister {
  readonly bytes: number;
  get(): bigint;
  /** False, with nothing changed, if the register cannot hold the value. */
  set(value: bigint): boolean;
}

type Entry = [name: string, register: NamedRegister];
type LinearReader = (address: bigint, length: number) => Buffer;

const EMPTY_TAG = 3;
const DESCRIPTOR_BYTES = 8;
const CONTROL_REGISTERS = ["rip", "rflags", "cr0", "cr2", "cr3", "cr4", "efer"] as const;

/** `write` gives false to refuse. Writing what a register already holds has no effect at all, not even a flush. */
function register(bytes: number, get: () => bigint, write: (value: bigint) => unknown): NamedRegister {
  const set = (value: bigint): boolean =>
    value === get() || (BigInt.asUintN(8 * bytes, value) === value && write(value) !== false);
  return { bytes, get, set };
}

function inState({ state }: Core, bytes: number, place: () => number): NamedRegister {
  const view = (): Uint8Array => state.bytes.subarray(place(), place() + bytes);
  return register(
    bytes,
    () => view().reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n),
    (value) => view().set(Array.from({ length: bytes }, (_, index) => Number((value >> BigInt(8 * index)) & 0xffn))),
  );
}

function partOf(whole: NamedRegister, bytes: number, shift = 0n): NamedRegister {
  const mask = (1n << BigInt(8 * bytes)) - 1n;
  return register(
    bytes,
    () => (whole.get() >> shift) & mask,
    (value) => whole.set((whole.get() & ~(mask << shift)) | (value << shift)),
  );
}

/** Such as eax, ax, al and ah for rax. */
function withParts(name: string, whole: NamedRegister): Entry[] {
  const stem = name.slice(1);
  const parts: [string, number, bigint?][] = [];
  if (/^r\d/.test(name)) parts.push([`${name}d`, 4], [`${name}w`, 2], [`${name}b`, 1]);
  else if (name.startsWith("r")) parts.push([`e${stem}`, 4], [stem, 2]);
  if (stem.endsWith("x")) parts.push([`${stem[0]}l`, 1], [`${stem[0]}h`, 1, 8n]);
  return [[name, whole], ...parts.map(([part, bytes, shift]): Entry => [part, partOf(whole, bytes, shift)])];
}

function segmentRegisters(processor: Processor, core: Core, read: LinearReader): Entry[] {
  const { state } = core;
  const load = (segment: number, selector: number): boolean => {
    const name = SEGMENT_NAMES[segment];
    if (segment > GS) return false;
    if (!state.usesDescriptors) processor.setSegment(name, paragraphSegment(core, segment, selector));
    else if (isNull(selector) && segment !== CS) processor.setSegment(name, nullSegment(selector));
    else {
      const [table, offset] = [selector & IN_LDT ? LDTR : GDTR, selector & -DESCRIPTOR_BYTES];
      const entry = read(state.base(table) + BigInt(offset), DESCRIPTOR_BYTES);
      if (entry.length < DESCRIPTOR_BYTES || offset + DESCRIPTOR_BYTES - 1 > state.limit(table)) return false;
      const loaded = descriptorSegment(selector, entry.readInt32LE(0), entry.readInt32LE(4));
      const required = SEGMENT.PRESENT | SEGMENT.CODE_OR_DATA | (segment === CS ? SEGMENT.CODE : 0);
      if ((loaded.attributes & required) !== required) return false;
      processor.setSegment(name, loaded);
    }
    return true;
  };
  return SEGMENT_NAMES.flatMap((name, segment): Entry[] => {
    const field = (key: "base" | "limit" | "attributes", bytes: number): Entry => [
      `${name}.${key}`,
      register(
        bytes,
        () => BigInt(state.segment(segment)[key]),
        (value) =>
          processor.setSegment(name, { ...state.segment(segment), [key]: key === "base" ? value : Number(value) }),
      ),
    ];
    if (segment >= GDTR) return [field("base", 8), field("limit", 2)];
    const selector = register(
      2,
      () => BigInt(state.selector(segment)),
      (value) => load(segment, Number(value)),
    );
    return [[name, selector], field("base", 8), field("limit", 4), field("attributes", 2)];
  });
}

function floatingRegisters(core: Core): Entry[] {
  const { words, view } = core.state;
  const top = (): number => words[x87.X87_TOP >> 2];
  const fixed = (bytes: number, address: number): NamedRegister => inState(core, bytes, () => address);
  const masked = (address: number, writable: number, set = 0): NamedRegister =>
    register(
      address === at.MXCSR ? 4 : 2,
      () => BigInt(words[address >> 2]),
      (value) => view.setInt32(address, (Number(value) & writable) | set, true),
    );
  const dataAt = (physical: number): number => at.X87_REGISTERS + ((physical % x87.STACK_DEPTH) << x87.REGISTER_SHIFT);
  const slots = Array.from({ length: x87.STACK_DEPTH }, (_, slot) => slot);
  const setTags = (tags: number): void => {
    const isOccupied = (slot: number): boolean =>
      ((tags >> (2 * ((top() + slot) % x87.STACK_DEPTH))) & 3) !== EMPTY_TAG;
    words[x87.X87_OCCUPIED >> 2] = slots.filter(isOccupied).reduce((bits, slot) => bits | (1 << slot), 0);
  };
  const status = register(
    2,
    () => BigInt(words[x87.X87_STATUS >> 2] | (top() << x87.STATUS.TOP_SHIFT)),
    (value) => {
      const tags = tagWord(view, top());
      words[x87.X87_STATUS >> 2] = Number(value) & x87.STORED_STATUS;
      words[x87.X87_TOP >> 2] = (Number(value) >> x87.STATUS.TOP_SHIFT) % x87.STACK_DEPTH;
      setTags(tags);
    },
  );
  const tags = register(
    2,
    () => BigInt(tagWord(view, top())),
    (value) => setTags(Number(value)),
  );
  return [
    ...slots.map((slot): Entry => [`st${slot}`, inState(core, x87.EXTENDED_BYTES, () => dataAt(top() + slot))]),
    ...slots.map((slot): Entry => [`mm${slot}`, fixed(8, dataAt(slot))]),
    ...GENERAL_REGISTERS.map((_, number): Entry => [`xmm${number}`, fixed(16, at.XMM + 16 * number)]),
    ["mxcsr", masked(at.MXCSR, x87.SSE_CONTROL.WRITABLE)],
    ["fctrl", masked(x87.X87_CONTROL, x87.CONTROL.WRITABLE, x87.CONTROL.ALWAYS_SET)],
    ["fstat", status],
    ["ftag", tags],
    ["fiseg", fixed(2, x87.X87_INSTRUCTION_SELECTOR)],
    ["fioff", fixed(4, x87.X87_INSTRUCTION_OFFSET)],
    ["foseg", fixed(2, x87.X87_DATA_SELECTOR)],
    ["fooff", fixed(4, x87.X87_DATA_OFFSET)],
    ["fop", fixed(2, x87.X87_OPCODE)],
  ];
}

/** Every register that a debugger can name, as the active CPU has it. */
export function namedRegisters(processor: Processor, core: Core, read: LinearReader): Map<string, NamedRegister> {
  const plain = (name: RegisterName): Entry[] =>
    withParts(
      name,
      register(
        8,
        () => processor.getRegister(name),
        (value) => processor.setRegister(name, value),
      ),
    );
  const debugRegister = (index: number): Entry => [
    `dr${index}`,
    register(
      8,
      () => core.debug.registers[index],
      (value) => {
        core.debug.set(index, value);
        core.state.deriveMode();
      },
    ),
  ];
  const taskPriority = register(
    8,
    () => BigInt(core.bus.readTaskPriority()),
    (value) => value <= 0xfn && core.bus.writeTaskPriority(Number(value)),
  );
  return new Map([
    ...[...GENERAL_REGISTERS, ...CONTROL_REGISTERS].flatMap(plain),
    ["cr8", taskPriority],
    ...[0, 1, 2, 3, 6, 7].map(debugRegister),
    ...segmentRegisters(processor, core, read),
    ["kernelgs.base", inState(core, 8, () => at.KERNEL_GS_BASE)],
    ...floatingRegisters(core),
  ]);
}
