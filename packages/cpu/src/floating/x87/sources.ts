import type { Operand } from "../../ir/operand.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { DOUBLE, decode, type Format, fromInteger, type Real, SINGLE, zero } from "../soft/real.ts";
import { type Extended, fromSize, SIGN, signedZero, widen } from "./extended.ts";
import type { Stack } from "./stack.ts";
import type { Unit } from "./unit.ts";

export interface Fetched {
  /** Meaningless if `unusual`. */
  readonly value: Extended;
  readonly unusual: Value;
  /** What the soft float needs to find the operand: a slot, or the bits in memory. */
  readonly raw: Value;
}

/** A kind of operand, as generated code reads it and as the soft float does. */
export interface Source {
  fetch(stack: Stack, operand: Operand): Fetched;
  decode(unit: Unit, raw: bigint): Real;
}

const slotSource = (slotOf: (operand: Operand) => Value): Source => ({
  fetch: (stack, operand) => ({ value: stack.read(slotOf(operand)), unusual: i32(0), raw: slotOf(operand) }),
  decode: (unit, slot) => unit.read(Number(slot)),
});

const floatSource = (format: Format): Source => ({
  fetch(_stack, operand) {
    const raw = operand.read().toI64();
    return { ...widen(format, raw), raw };
  },
  decode: (_unit, bits) => decode(format, bits),
});

export const REGISTER = slotSource((operand) => operand.read());
export const SECOND_REGISTER = slotSource(() => i32(1));
export const SINGLE_IN_MEMORY = floatSource(SINGLE);
export const DOUBLE_IN_MEMORY = floatSource(DOUBLE);

export const INTEGER_IN_MEMORY: Source = {
  fetch(_stack, operand) {
    const raw = operand.read().signExtend(operand.bits, "i64");
    const negative = raw.shrS(63);
    return { value: fromSize(negative.toI32().and(SIGN), raw.xor(negative).sub(negative)), unusual: i32(0), raw };
  },
  decode: (_unit, bits) => fromInteger(BigInt.asIntN(64, bits)),
};

export const POSITIVE_ZERO: Source = {
  fetch: () => ({ value: signedZero(), unusual: i32(0), raw: i32(0) }),
  decode: () => zero(false),
};
