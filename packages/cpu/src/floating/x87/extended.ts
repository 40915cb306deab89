import type { FunctionBuilder } from "../../wasm/function.ts";
import { i32, i64, op, type Value } from "../../wasm/value.ts";
import { EXTENDED, type Format, INTEGER_BIT } from "../soft/real.ts";

/** An 80-bit number in generated code. It is ordinary if it is normal or zero. */
export class Extended {
  /** An i64. */
  readonly significand: Value;
  /** The sign and the biased exponent, as an i32. */
  readonly head: Value;

  constructor(significand: Value, head: Value) {
    this.significand = significand;
    this.head = head;
  }

  get parts(): [Value, Value] {
    return [this.significand, this.head];
  }

  /** SIGN or 0. */
  get sign(): Value {
    return this.head.and(SIGN);
  }

  get exponent(): Value {
    return this.head.and(EXTENDED.specialExponent);
  }

  get isNormal(): Value {
    return isNormalExponent(EXTENDED, this.exponent).and(this.significand.ltS(0));
  }

  get isZero(): Value {
    return this.significand.or(this.exponent.toI64()).isZero();
  }

  get isInfinite(): Value {
    return this.exponent.eq(EXTENDED.specialExponent).and(this.significand.eq(INTEGER_BIT));
  }

  get isOrdinary(): Value {
    return this.isNormal.or(this.isZero);
  }

  /** Compares sizes. */
  isBelow(other: Extended): Value {
    return this.exponent.ltU(other.exponent.add(this.significand.ltU(other.significand)));
  }

  store(code: Pick<FunctionBuilder, "store">, address: Value, offset = 0): void {
    code.store("i64", address, offset, this.significand);
    code.store("u16", address, offset + HEAD_OFFSET, this.head);
  }
}

export const SIGN = 0x8000;
export const HEAD_OFFSET = 8;

export const isNormalExponent = (format: Format, biased: Value): Value => biased.sub(1).ltU(format.specialExponent - 1);

export const loadExtended = (code: FunctionBuilder, address: Value, offset = 0): Extended =>
  new Extended(code.load("i64", address, offset), code.load("u16", address, offset + HEAD_OFFSET));

export const either = (condition: Value, ifSet: Extended, ifClear: Extended): Extended =>
  new Extended(condition.select(ifSet.significand, ifClear.significand), condition.select(ifSet.head, ifClear.head));

export const signedZero = (sign: Value = i32(0)): Extended => new Extended(i64(0), sign);

/** `size` is an unsigned i64. */
export function fromSize(sign: Value, size: Value): Extended {
  const zeros = op("i64.clz", size);
  const exponent = i32(EXTENDED.bias + 63).sub(zeros.toI32());
  return new Extended(size.shl(zeros), size.isZero().select(0, exponent).or(sign));
}

/** Widens a single or a double, given as an i64. The value is meaningless if `unusual`. */
export function widen(format: Format, bits: Value): { value: Extended; unusual: Value } {
  const upper = bits.shrU(format.fractionBits).toI32();
  const biased = upper.and(format.specialExponent);
  const sign = bits.bit(format.bits - 1).mul(SIGN);
  const normal = new Extended(
    bits.shl(EXTENDED.precision - format.precision).or(INTEGER_BIT),
    biased.add(EXTENDED.bias - format.bias).or(sign),
  );
  const isZero = bits.shl(65 - format.bits).isZero();
  return {
    value: either(isZero, signedZero(sign), normal),
    unusual: isNormalExponent(format, biased).or(isZero).isZero(),
  };
}
