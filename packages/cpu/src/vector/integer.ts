import type { Semantics } from "../decode/row.ts";
import { i32, op, type Value } from "../wasm/value.ts";
import { extract, integerShape, isMmx, readVector, repeated, shuffle, writeVector, zeroVector } from "./operands.ts";

/** Packed integer and bitwise operations. An MMX register is computed as the low half of a vector. */

export function binary(compute: (left: Value, right: Value, mmx: boolean) => Value): Semantics {
  return (ir, target, source) => {
    const right = readVector(ir, source);
    writeVector(ir, target, compute(readVector(ir, target), right, isMmx(target)));
  };
}

/** An operation that WebAssembly has under this name. */
export const lanewise = (name: string): Semantics => binary((left, right) => op(name, left, right));

export const and = lanewise("v128.and");
export const or = lanewise("v128.or");
export const andNot = binary((left, right) => op("v128.andnot", right, left));
export const xor = binary((left, right) => (left === right ? zeroVector() : op("v128.xor", left, right)));

export const multiplyHigh = (sign: "s" | "u"): Semantics =>
  binary((left, right) => {
    const products = (half: string): Value => op(`i32x4.extmul_${half}_i16x8_${sign}`, left, right);
    return shuffle(16, [1, 3, 5, 7, 9, 11, 13, 15], products("low"), products("high"));
  });

export const pmuludq = binary((left, right) => {
  const even = (vector: Value): Value => shuffle(32, [0, 2, 0, 2], vector, vector);
  return op("i64x2.extmul_low_i32x4_u", even(left), even(right));
});

export const psadbw = binary((left, right) => {
  const distances = op("v128.or", op("i8x16.sub_sat_u", left, right), op("i8x16.sub_sat_u", right, left));
  const fours = op("i32x4.extadd_pairwise_i16x8_u", op("i16x8.extadd_pairwise_i8x16_u", distances));
  return op("v128.and", op("i32x4.add", fours, op("i64x2.shr_u", fours, i32(32))), repeated(64, 0xffffn));
});

export const pack = (name: string): Semantics =>
  binary((left, right, mmx) => {
    if (!mmx) return op(name, left, right);
    const both = shuffle(64, [0, 2], left, right);
    return op(name, both, both);
  });

/** Unlike WebAssembly's, these counts do not wrap. */
export function shift(bits: number, name: "shl" | "shr_u" | "shr_s"): Semantics {
  return (ir, target, source) => {
    const count = source.spec.source === "immediate" ? source.read() : extract("i64x2", 0, readVector(ir, source));
    const within = count.ltU(bits);
    const by = (amount: Value): Value => op(`${integerShape(bits)}.${name}`, readVector(ir, target), amount);
    const result =
      name === "shr_s" ? by(within.select(count.toI32(), bits - 1)) : within.select(by(count.toI32()), zeroVector());
    writeVector(ir, target, result);
  };
}

/** Gathers the top bit of each lane. */
export const signMask =
  (bits: number): Semantics =>
  (ir, target, source) => {
    const mask = op(`${integerShape(bits)}.bitmask`, readVector(ir, source));
    target.write(isMmx(source) ? mask.and(0xff) : mask);
  };
