import { deliverPending, requireMmx, requireSse } from "../floating/guards.ts";
import { ALL_OCCUPIED, X87_OCCUPIED, X87_TOP } from "../floating/state.ts";
import type { Builder } from "../ir/builder.ts";
import type { Operand } from "../ir/operand.ts";
import { i32, op, opWith, type Value, v128 } from "../wasm/value.ts";

/** XMM registers, MMX registers and memory, all seen as 128-bit vectors. */

export const VECTOR_BYTES = 16;
const MMX_EXPONENT_OFFSET = 8;
const MMX_EXPONENT = 0xffff;

export const zeroVector = (): Value => v128(0n);
export const extract = (shape: string, lane: number, vector: Value): Value =>
  opWith(`${shape}.extract_lane`, [lane], vector);
export const replace = (shape: string, lane: number, vector: Value, value: Value): Value =>
  opWith(`${shape}.replace_lane`, [lane], vector, value);
export const integerShape = (bits: number): string => `i${bits}x${128 / bits}`;

/** The same bits in every lane. */
export function repeated(bits: number, lane: bigint): Value {
  return v128((BigInt.asUintN(bits, lane) * ((1n << 128n) - 1n)) / ((1n << BigInt(bits)) - 1n));
}

/** Picks lanes of `bits` each by number, counting on from `first` into `second`. */
export function shuffle(bits: number, lanes: readonly number[], first: Value, second: Value): Value {
  const size = bits / 8;
  const bytes: number[] = [];
  for (const lane of lanes) for (let byte = 0; byte < size; byte++) bytes.push(lane * size + byte);
  return opWith("i8x16.shuffle", bytes, first, second);
}

export const isMmx = (operand: Operand): boolean => operand.spec.file === "mmx";

function usesMmxRegister(ir: Builder): boolean {
  const { row, memory } = ir.form;
  return row.operands.some(({ file, source }) => file === "mmx" && !(memory && source === "rm"));
}

/** The checks before an MMX or SSE instruction, which follow from the registers that it names. */
export function requireUnits(ir: Builder): void {
  if (ir.form.row.operands.some(({ file }) => file === "xmm")) requireSse(ir);
  else requireMmx(ir);
  if (usesMmxRegister(ir)) deliverPending(ir);
}

/** Any use of an MMX register fills the x87 stack. */
export function noteMmxUse(ir: Builder): void {
  if (!usesMmxRegister(ir)) return;
  ir.set(X87_TOP, i32(0));
  ir.set(X87_OCCUPIED, i32(ALL_OCCUPIED));
}

/** An operand's low 32 or 64 bits, as an integer. */
export function readLow(ir: Builder, operand: Operand, bits = operand.bits): Value {
  if (operand.isMemory || operand.spec.file === "general") return operand.read();
  if (isMmx(operand)) return ir.code.load(bits === 64 ? "i64" : "i32", operand.location);
  return extract(integerShape(bits), 0, ir.get(operand.location, "v128"));
}

/** What is narrower than a vector fills all of it with copies, unless it is part of an XMM register. */
export function readVector(ir: Builder, operand: Operand, alignment?: "unaligned"): Value {
  if (operand.spec.file === "xmm" && !operand.isMemory) return ir.get(operand.location, "v128");
  if (operand.bits < 128) {
    const low = readLow(ir, operand, operand.isMemory ? operand.bits : 64);
    return op(low.type === "i64" ? "i64x2.splat" : "i32x4.splat", low);
  }
  if (!alignment) ir.requireAlignment(operand.address, VECTOR_BYTES);
  return operand.read();
}

/** Writes an integer. A vector register is cleared above it. */
export function writeLow(ir: Builder, operand: Operand, value: Value): void {
  if (operand.isMemory || operand.spec.file === "general") operand.write(value);
  else if (isMmx(operand)) {
    ir.storeState("i64", operand.location, 0, value.toI64());
    ir.storeState("i32", operand.location, MMX_EXPONENT_OFFSET, MMX_EXPONENT);
  } else ir.set(operand.location, replace(value.type === "i64" ? "i64x2" : "i32x4", 0, zeroVector(), value));
}

/** A target narrower than a vector takes the low bits. */
export function writeVector(ir: Builder, operand: Operand, vector: Value, alignment?: "unaligned"): void {
  if (operand.spec.file === "xmm" && !operand.isMemory) ir.set(operand.location, vector);
  else if (operand.bits < 128) writeLow(ir, operand, extract(integerShape(operand.bits), 0, vector));
  else {
    if (!alignment) ir.requireAlignment(operand.address, VECTOR_BYTES);
    operand.write(vector);
  }
}
