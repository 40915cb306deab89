import type { Semantics } from "../../decode/row.ts";
import type { Builder } from "../../ir/builder.ts";
import type { Operand } from "../../ir/operand.ts";
import {
  extract,
  integerShape,
  noteMmxUse,
  readVector,
  repeated,
  shuffle,
  writeVector,
  zeroVector,
} from "../../vector/operands.ts";
import { constant, i32, op, type Value } from "../../wasm/value.ts";
import { rarely } from "../rarely.ts";
import { convert } from "../soft/arithmetic.ts";
import { EXCEPTION, ROUNDING } from "../soft/environment.ts";
import { DOUBLE, type Format, fromInteger, SINGLE } from "../soft/real.ts";
import { encodeInteger } from "../soft/round.ts";
import { mindsDenormals, mindsRounding, notices, readControl } from "./control.ts";
import { type Exact, exact } from "./exact.ts";
import {
  type Lanes,
  PACKED_DOUBLE,
  PACKED_SINGLE,
  type Packed,
  SCALAR_DOUBLE,
  SCALAR_SINGLE,
  type Scalar,
} from "./lanes.ts";

/** SSE conversions. One that is exact needs nothing of MXCSR. */

export type Rounding = "nearest" | "trunc";

const mindsInexact = (control: Value, rounding: Rounding): Value =>
  rounding === "trunc" ? notices(control, EXCEPTION.INEXACT) : mindsRounding(control);

const lowHalf = (vector: Value): Value => shuffle(64, [0, 2], vector, zeroVector());

function softFromInteger(format: Format, count: number, bits: number): Exact {
  return exact({ count, operandBits: bits, resultBits: format.bits }, (environment, integer) =>
    environment.result(format, fromInteger(BigInt.asIntN(bits, integer))),
  );
}

function softToInteger(format: Format, count: number, bits: number, rounding: Rounding): Exact {
  return exact({ count, operandBits: format.bits, resultBits: bits }, (environment, number) => {
    if (rounding === "trunc") environment.rounding = ROUNDING.TOWARD_ZERO;
    return encodeInteger(environment, environment.operand(format, number), bits);
  });
}

function softResize(from: Format, to: Format, count: number): Exact {
  return exact({ count, operandBits: from.bits, resultBits: to.bits }, (environment, number) =>
    environment.result(to, convert(environment, environment.operand(from, number))),
  );
}

/** CVTSI2SS and CVTSI2SD. */
export function scalarFromInteger(lanes: Scalar): Semantics {
  const softly = softFromInteger(lanes.format, 1, 64);
  return (ir, target, source) => {
    const integer = source.read();
    if (source.bits > lanes.format.precision) {
      const wide = integer.signExtend(source.bits, "i64");
      const size = wide.xor(wide.shrS(63)).sub(wide.shrS(63));
      const tooLong = size.shrU(op("i64.ctz", size)).shrU(lanes.format.precision).ne(0);
      rarely(ir, [[mindsRounding(readControl(ir)), tooLong]], () => {
        const vector = op("i64x2.splat", wide);
        ir.fallback(i32(1), () => lanes.write(ir, target, lanes.fromVector(softly(ir, vector, vector))));
      });
    }
    lanes.write(ir, target, lanes.apply(`convert_${integer.type}_s`, integer));
  };
}

/** CVT(T)SS2SI and CVT(T)SD2SI. */
export function scalarToInteger(lanes: Scalar, rounding: Rounding): Semantics {
  const softly = { 32: softToInteger(lanes.format, 1, 32, rounding), 64: softToInteger(lanes.format, 1, 64, rounding) };
  return (ir, target, source) => {
    const bits = target.bits === 64 ? 64 : 32;
    const number = lanes.read(ir, source);
    const control = readControl(ir);
    const integral = lanes.apply(rounding, number);
    const fits = lanes.apply("lt", lanes.apply("abs", integral), lanes.constant(2 ** (bits - 1)));
    const result = ir.code.variable(op(`i${bits}.trunc_sat_${lanes.type}_s`, rounding === "trunc" ? number : integral));
    rarely(ir, [fits.isZero(), [mindsInexact(control, rounding), lanes.apply("ne", integral, number)]], () => {
      result.set(constant(`i${bits}`, 1n << BigInt(bits - 1)));
      const vector = lanes.toVector(number);
      // Just outside the range, rounding decides whether the result is invalid or inexact.
      const near = lanes.apply("lt", lanes.apply("abs", number), lanes.constant(2 ** bits));
      ir.fallback(near.or(notices(control, EXCEPTION.INVALID)), () =>
        target.write(extract(integerShape(bits), 0, softly[bits](ir, vector, vector))),
      );
    });
    target.write(result.get());
  };
}

function fallBack(ir: Builder, condition: Value, softly: Exact, operand: Value, write: (result: Value) => void): void {
  ir.fallback(condition, () => {
    write(softly(ir, operand, operand));
    noteMmxUse(ir);
  });
}

/** CVTDQ2PD and CVTPI2PD, which are always exact. */
export const doublesFromIntegers: Semantics = (ir, target, source) =>
  writeVector(ir, target, op("f64x2.convert_low_i32x4_s", readVector(ir, source)));

/** CVTDQ2PS, and CVTPI2PS, which keeps the upper half of its target. */
export function singlesFromIntegers(count: 2 | 4): Semantics {
  const softly = softFromInteger(SINGLE, count, 32);
  return (ir, target, source) => {
    const integers = readVector(ir, source);
    const write = (result: Value): void =>
      writeVector(ir, target, count === 4 ? result : shuffle(64, [0, 3], result, readVector(ir, target)));
    const result = op("f32x4.convert_i32x4_s", integers);
    const changed = op("i32x4.ne", op("i32x4.trunc_sat_f32x4_s", result), integers);
    const saturated = op("i32x4.eq", integers, repeated(32, 0x7fffffffn));
    const inexact = op("v128.any_true", op("v128.or", changed, saturated));
    rarely(ir, [mindsRounding(readControl(ir))], () => fallBack(ir, inexact, softly, integers, write));
    write(result);
  };
}

/** CVT(T)PS2DQ, CVT(T)PD2DQ and their MMX forms. */
export function packedToIntegers(lanes: Packed, count: 2 | 4, rounding: Rounding): Semantics {
  const softly = softToInteger(lanes.format, count, 32, rounding);
  return (ir, target, source) => {
    const vector = readVector(ir, source);
    const numbers = count < lanes.count ? lowHalf(vector) : vector;
    const control = readControl(ir);
    const integral = lanes.apply(rounding, numbers);
    const fits = lanes.apply("lt", lanes.apply("abs", integral), lanes.constant(2 ** 31));
    const invalid = lanes.any(op("v128.not", fits));
    const inexact = lanes.any(lanes.apply("ne", integral, numbers));
    const minds = mindsInexact(control, rounding);
    const write = (result: Value): void => writeVector(ir, target, result);
    rarely(ir, [invalid, minds], () => {
      const raises = invalid.and(notices(control, EXCEPTION.INVALID)).or(inexact.and(minds));
      fallBack(ir, raises, softly, numbers, write);
    });
    const inRange = op("v128.bitselect", integral, lanes.constant(-(2 ** 31)), fits);
    write(op(lanes.format === SINGLE ? "i32x4.trunc_sat_f32x4_s" : "i32x4.trunc_sat_f64x2_s_zero", inRange));
  };
}

function resize(from: Lanes, to: Lanes, operators: { narrow: string; widen: string }): Semantics {
  const softly = softResize(from.format, to.format, Math.min(from.count, to.count));
  const read = (ir: Builder, source: Operand): Value =>
    from.count > to.count ? lowHalf(readVector(ir, source)) : from.read(ir, source);
  return (ir, target, source) => {
    const number = read(ir, source);
    const control = readControl(ir);
    const fallBackIf = (condition: Value): void =>
      fallBack(ir, condition, softly, from.toVector(number), (result) => to.write(ir, target, to.fromVector(result)));
    const widening = to.format === DOUBLE;
    const result = op(widening ? operators.widen : operators.narrow, number);
    const nan = from.any(from.isNan(number));
    if (widening) {
      const doubts = [nan, ...from.denormalDoubts([number])];
      rarely(ir, doubts, () => fallBackIf(nan.or(mindsDenormals(control))));
    } else {
      const zero = from.isZero(number);
      // Narrowing a vector leaves zeros in its upper half.
      const rightlyZero = from.count === 1 ? zero : shuffle(32, [0, 2, 4, 4], zero, repeated(32, -1n));
      const inexact = from.any(from.apply("ne", op(operators.widen, result), number));
      const doubts = [...to.rangeDoubts([], result, rightlyZero), [mindsRounding(control), inexact]];
      rarely(ir, doubts, () => fallBackIf(i32(1)));
    }
    to.write(ir, target, result);
  };
}

const SCALAR_OPERATORS = { narrow: "f32.demote_f64", widen: "f64.promote_f32" };
const PACKED_OPERATORS = { narrow: "f32x4.demote_f64x2_zero", widen: "f64x2.promote_low_f32x4" };

export const cvtss2sd = resize(SCALAR_SINGLE, SCALAR_DOUBLE, SCALAR_OPERATORS);
export const cvtsd2ss = resize(SCALAR_DOUBLE, SCALAR_SINGLE, SCALAR_OPERATORS);
export const cvtps2pd = resize(PACKED_SINGLE, PACKED_DOUBLE, PACKED_OPERATORS);
export const cvtpd2ps = resize(PACKED_DOUBLE, PACKED_SINGLE, PACKED_OPERATORS);
