import type { Segment } from "../contract.ts";
import { REQUEST } from "../mmu/mmu.ts";
import { DPL_SHIFT, GDTR, LDTR, SEGMENT, VECTOR } from "../state/architecture.ts";
import type { Core } from "./core.ts";
import { selectorFault } from "./fault.ts";
import { isCanonical } from "./memory.ts";

/** Types of system descriptor. In long mode the 32-bit ones stand for their 64-bit successors. */
export const SYSTEM_TYPE = {
  TSS_16: 1,
  LDT: 2,
  CALL_GATE_16: 4,
  TASK_GATE: 5,
  INTERRUPT_GATE_16: 6,
  TRAP_GATE_16: 7,
  TSS: 9,
  CALL_GATE: 12,
  INTERRUPT_GATE: 14,
  TRAP_GATE: 15,
} as const;
export const TSS_BUSY = 2;
/** Tells a 32-bit gate or TSS from a 16-bit one. */
export const WIDE_TYPE = 8;
export const IN_LDT = 4;
const ATTRIBUTE_BYTE = 5n;

export const isNull = (selector: number): boolean => (selector & 0xfffc) === 0;
export const privilegeOf = (attributes: number): number => (attributes >> DPL_SHIFT) & 3;
/** 0x10 and above for code and data. */
export const typeOf = (attributes: number): number => attributes & 0x1f;

const has = (attributes: number, bits: number): boolean => (attributes & bits) === bits;
export const isCode = (attributes: number): boolean => has(attributes, SEGMENT.CODE_OR_DATA | SEGMENT.CODE);
export const isConforming = (attributes: number): boolean => isCode(attributes) && has(attributes, SEGMENT.CONFORMING);
export const isWritable = (attributes: number): boolean =>
  !isCode(attributes) && has(attributes, SEGMENT.CODE_OR_DATA | SEGMENT.READ_WRITE);
export const isReadable = (attributes: number): boolean =>
  has(attributes, SEGMENT.CODE_OR_DATA | (isCode(attributes) ? SEGMENT.READ_WRITE : 0));

const attributesIn = (high: number): number => (high >>> 8) & 0xf0ff;
const baseIn = (low: number, high: number): bigint =>
  BigInt(((low >>> 16) | ((high & 0xff) << 16) | (high & 0xff000000)) >>> 0);

function limitIn(low: number, high: number): number {
  const units = (low & 0xffff) | (high & 0xf0000);
  return attributesIn(high) & SEGMENT.GRANULAR ? ((units << 12) | 0xfff) >>> 0 : units;
}

/** What a descriptor's two words describe. */
export function descriptorSegment(selector: number, low: number, high: number): Segment {
  return { selector, base: baseIn(low, high), limit: limitIn(low, high), attributes: attributesIn(high) };
}

/** Eight bytes of a descriptor table. */
export class Descriptor {
  readonly selector: number;
  readonly address: bigint;
  readonly low: number;
  readonly high: number;

  constructor(core: Core, selector: number, address: bigint) {
    const host = core.memory.locate(address, 8, REQUEST.READ);
    this.selector = selector;
    this.address = address;
    this.low = core.state.view.getInt32(host, true);
    this.high = core.state.view.getInt32(host + 4, true);
  }

  get attributes(): number {
    return attributesIn(this.high);
  }

  get limit(): number {
    return limitIn(this.low, this.high);
  }

  get base(): bigint {
    return baseIn(this.low, this.high);
  }

  get gateSelector(): number {
    return this.low >>> 16;
  }

  /** The size of what a gate pushes outside long mode, in bytes. */
  get gateWidth(): number {
    return this.attributes & WIDE_TYPE ? 4 : 2;
  }

  get gateOffset(): bigint {
    return BigInt(((this.low & 0xffff) | (this.attributes & WIDE_TYPE ? this.high & 0xffff0000 : 0)) >>> 0);
  }

  /** Bits 63:32 of the base or offset, from the second half that a system descriptor has in long mode. */
  upperAddress(core: Core): bigint {
    const upper = findDescriptor(core, this.selector + 8);
    if (!upper || typeOf(upper.attributes) !== 0) throw selectorFault(this.selector);
    return BigInt(upper.low >>> 0) << 32n;
  }

  requirePresent(vector: number = VECTOR.NP): void {
    if (!(this.attributes & SEGMENT.PRESENT)) throw selectorFault(this.selector, vector);
  }

  /** Sets attribute bits in the table, and gives what a segment register would hold. */
  load(core: Core, selector = this.selector, bits: number = SEGMENT.ACCESSED): Segment {
    const attributes = this.attributes | bits;
    if (attributes !== this.attributes) core.memory.writeLinear(this.address + ATTRIBUTE_BYTE, 1, BigInt(attributes));
    return { selector, base: this.base, limit: this.limit, attributes };
  }
}

/** `undefined` if the selector lies outside its table. */
export function findDescriptor(core: Core, selector: number): Descriptor | undefined {
  const { state } = core;
  const table = selector & IN_LDT ? LDTR : GDTR;
  const offset = selector & ~7;
  if (table === LDTR && !(state.attributes(LDTR) & SEGMENT.PRESENT)) return undefined;
  if (offset + 7 > state.limit(table)) return undefined;
  return new Descriptor(core, selector, state.base(table) + BigInt(offset));
}

export function readDescriptor(core: Core, selector: number, vector: number = VECTOR.GP): Descriptor {
  const descriptor = isNull(selector) ? undefined : findDescriptor(core, selector);
  if (!descriptor) throw selectorFault(selector, vector);
  return descriptor;
}

/** For LLDT and LTR: a present descriptor of the GDT, with a 64-bit base in long mode. */
export function readSystemSegment(core: Core, selector: number, types: readonly number[], bits: number): Segment {
  if (selector & IN_LDT) throw selectorFault(selector);
  const descriptor = readDescriptor(core, selector);
  const base = descriptor.base | (core.state.longMode ? descriptor.upperAddress(core) : 0n);
  if (!types.includes(typeOf(descriptor.attributes)) || !isCanonical(base)) throw selectorFault(selector);
  descriptor.requirePresent();
  return { ...descriptor.load(core, selector, bits), base };
}
