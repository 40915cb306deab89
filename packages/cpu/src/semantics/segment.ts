import type { Semantics } from "../decode/row.ts";
import type { Builder } from "../ir/builder.ts";
import type { Operand } from "../ir/operand.ts";
import { CS, FLAG, GS, RSP, VECTOR } from "../state/architecture.ts";
import {
  KERNEL_GS_BASE,
  MODE_BIT,
  PRIVILEGE,
  SEGMENT_FIELD,
  SEGMENT_SHIFT,
  SEGMENTS,
  segmentAddress,
} from "../state/layout.ts";
import type { Core } from "../system/core.ts";
import { callFar, jumpFar } from "../system/far.ts";
import { protectionFault } from "../system/fault.ts";
import { isCanonical } from "../system/memory.ts";
import { returnFar } from "../system/returns.ts";
import { inspectSegment, loadSegment, moveToSegment, requireDescriptors } from "../system/segments.ts";
import { i32, type Value } from "../wasm/value.ts";
import { writeIf } from "./move.ts";
import { peek, pushValue } from "./stack.ts";

/** Segment registers, descriptor tables and far transfers. */

export const requireSupervisor = (ir: Builder): void => ir.faultIf(ir.get(PRIVILEGE, "i32"), VECTOR.GP);

const selectorOf = (ir: Builder, segment: Value): Value =>
  ir.get(segment.shl(SEGMENT_SHIFT).add(SEGMENTS + SEGMENT_FIELD.SELECTOR), "i32");

/** A register takes the operand size, but memory only ever 16 bits. */
export function writeWord(ir: Builder, target: Operand, value: Value): void {
  if (target.isMemory) ir.store(target.address, 16, value);
  else target.write(value.truncate(target.bits));
}

function setZero(ir: Builder, zero: Value): void {
  ir.flags.setAll(ir.flags.all().and(~FLAG.ZF).or(zero.mul(FLAG.ZF)));
}

export const movFromSegment: Semantics = (ir, target, segment) => {
  ir.faultIf(segment.read().gtU(GS), VECTOR.UD);
  writeWord(ir, target, selectorOf(ir, segment.read()));
};

export const movToSegment: Semantics = (ir, segment, source) => {
  ir.faultIf(segment.read().gtU(GS).or(segment.read().eq(CS)), VECTOR.UD);
  ir.call(moveToSegment, segment.read(), source.read());
};

export const pushSegment =
  (segment: number): Semantics =>
  (ir) =>
    pushValue(ir, selectorOf(ir, i32(segment)).truncate(ir.size));

export const popSegment =
  (segment: number): Semantics =>
  (ir) => {
    // POP SS moves the pointer at the width of the stack that it leaves.
    const mask = ir.stackMask;
    ir.call(moveToSegment, segment, peek(ir).value);
    ir.writeMasked(RSP, mask, ir.readRegister(RSP, 64).add(ir.size / 8));
  };

/** AMD processors have no 64-bit far pointer: REX.W leaves the offset at 32 bits. */
const farBits = (ir: Builder): number => Math.min(ir.size, 32);

function farPointer(ir: Builder, source: Operand): [selector: Value, offset: Value] {
  const bytes = farBits(ir) / 8;
  const pointer = ir.locate(source.address, bytes + 2, "read");
  return [ir.code.load("u16", pointer, bytes), ir.code.load(bytes === 2 ? "u16" : "i32", pointer)];
}

export const loadFarPointer =
  (segment: number): Semantics =>
  (ir, target, source) => {
    const [selector, offset] = farPointer(ir, source);
    ir.call(loadSegment, segment, selector);
    target.write(offset.truncate(target.bits));
  };

const farTransfer =
  (helper: typeof callFar): Semantics =>
  (ir, first, selector) => {
    const pointer = selector ? [selector.read(), first.read()] : farPointer(ir, first);
    ir.call(helper, ...pointer, farBits(ir) / 8);
  };

export const jmpFar = farTransfer(jumpFar);
export const callFarPointer = farTransfer(callFar);
export const retFar: Semantics = (ir, released) => ir.call(returnFar, ir.size / 8, released?.read() ?? 0);

export const swapgs: Semantics = (ir) => {
  requireSupervisor(ir);
  const active = segmentAddress(GS) + SEGMENT_FIELD.BASE;
  const [base, kernelBase] = [ir.get(active, "i64"), ir.get(KERNEL_GS_BASE, "i64")];
  ir.set(active, kernelBase);
  ir.set(KERNEL_GS_BASE, base);
};

function loadTableRegister(core: Core, table: bigint, segment: bigint, offset: bigint, size: bigint): void {
  const { state, memory } = core;
  core.requireSupervisor();
  const limit = Number(memory.read(Number(segment), offset, 2));
  const base = memory.read(Number(segment), offset + 2n, state.is64 ? 8 : 4);
  if (!isCanonical(base)) throw protectionFault();
  const narrow = size === 2n && !state.is64;
  state.setSegment(Number(table), { selector: 0, base: narrow ? base & 0xffffffn : base, limit, attributes: 0 });
}

function storeTableRegister({ state, memory }: Core, table: bigint, segment: bigint, offset: bigint): void {
  const image = Buffer.alloc(10);
  image.writeUInt16LE(state.limit(Number(table)));
  image.writeBigUInt64LE(state.base(Number(table)), 2);
  memory.writeBytes(Number(segment), offset, image.subarray(0, state.mode & MODE_BIT.CODE_64 ? 10 : 6));
}

const tableAccess =
  (helper: typeof loadTableRegister) =>
  (table: number): Semantics =>
  (ir, { address }) =>
    ir.call(helper, table, address.segment, address.offset, ir.size / 8);

export const loadTable = tableAccess(loadTableRegister);
export const storeTable = tableAccess(storeTableRegister);

export const storeSystemSelector =
  (segment: number): Semantics =>
  (ir, target) => {
    ir.call(requireDescriptors);
    writeWord(ir, target, selectorOf(ir, i32(segment)));
  };

export const loadSystemSelector =
  (helper: (core: Core, selector: bigint) => void): Semantics =>
  (ir, source) => {
    ir.call(requireDescriptors);
    requireSupervisor(ir);
    ir.call(helper, source.read());
  };

/** LAR and LSL, and with one operand VERR and VERW. */
export const inspect =
  (question: number): Semantics =>
  (ir, target, source = target) => {
    ir.call(requireDescriptors);
    const answer = ir.call(inspectSegment, source.read(), question);
    if (source !== target) writeIf(ir, answer.geS(0), target.location, target.bits, answer);
    setZero(ir, answer.geS(0));
  };

export const arpl: Semantics = (ir, target, source) => {
  ir.call(requireDescriptors);
  const wanted = source.read().and(3);
  target.modify((selector) => {
    const raises = selector.and(3).ltU(wanted);
    setZero(ir, raises);
    return raises.select(selector.and(~3).or(wanted), selector);
  });
};
