import { extract, replace } from "../../vector/operands.ts";
import type { FunctionBuilder } from "../../wasm/function.ts";
import { type Routine, routine } from "../../wasm/routine.ts";
import { i32, i64, op, type Value } from "../../wasm/value.ts";
import { EXCEPTION, ROUNDING } from "../soft/environment.ts";
import { DOUBLE, EXTENDED, type Format, INTEGER_BIT, SINGLE } from "../soft/real.ts";
import { CONTROL, STATUS } from "../state.ts";
import { Extended, fromSize, isNormalExponent, SIGN } from "./extended.ts";

/**
 * Rounding in WebAssembly's integers, under any control word. These routines and those of `integer-arithmetic.ts`
 * take the control word and ordinary numbers. They answer with a vector: a result laid out as in a register, and in
 * the top lane the bits to set in the status word, or REFUSED if the soft float must do the work.
 */

export const REFUSED = 1 << 16;
const HALF = INTEGER_BIT;

export const answer = (value: Extended, status: Value = i32(0)): Value =>
  replace("i64x2", 1, op("i64x2.splat", value.significand), value.head.toI64().or(status.toI64().shl(32)));
export const refusal = (): Value => op("i32x4.splat", i32(REFUSED));
export const statusOf = (vector: Value): Value => extract("i32x4", 3, vector);
export const resultOf = (vector: Value): Value => extract("i64x2", 0, vector);

export const roundingOf = (control: Value): Value => control.shrU(CONTROL.ROUNDING_SHIFT).and(3);

/** `rest` holds the bits below `kept`, from its top down. */
function roundOff(control: Value, sign: Value, kept: Value, rest: Value): { rounded: Value; status: Value } {
  const mode = roundingOf(control);
  const inexact = rest.ne(0);
  const away = mode.eq(sign.select(ROUNDING.DOWN, ROUNDING.UP));
  const up = mode.select(away.and(inexact), rest.or(kept.and(1)).gtU(HALF));
  const reported = control.and(EXCEPTION.INEXACT).select(EXCEPTION.INEXACT, REFUSED);
  return { rounded: kept.add(up.toI64()), status: inexact.select(reported, 0).or(up.mul(STATUS.C1)) };
}

/** Takes the control word, the sign, the biased exponent, a normalised significand and the bits below it. */
export const ROUND = routine("x87.round", ["i32", "i32", "i32", "i64", "i64"], "v128", (code, ...inputs) => {
  const [control, sign, exponent, high, low] = inputs;
  const deliver = (dropped: Value, rest: Value): Value => {
    const { rounded, status } = roundOff(control, sign, high.shrU(dropped), rest);
    const significand = rounded.shl(dropped);
    const carried = exponent.add(significand.isZero());
    code.when(isNormalExponent(EXTENDED, carried).isZero(), () => code.return(refusal()), "unlikely");
    return answer(new Extended(significand.or(INTEGER_BIT), carried.or(sign)), status);
  };
  const precision = control.shrU(CONTROL.PRECISION_SHIFT);
  code.when(precision.and(1), () => code.return(deliver(i32(0), low)));
  const kept = precision.and(2).select(DOUBLE.precision, SINGLE.precision);
  return deliver(i32(EXTENDED.precision).sub(kept), high.shl(kept).or(low.ne(0).toI64()));
});

/** The control word that programs start with: to nearest, at full precision, with inexact results masked. */
const USUAL_CONTROL = (3 << CONTROL.PRECISION_SHIFT) | EXCEPTION.INEXACT;
const ROUNDING_CONTROLS = USUAL_CONTROL | (3 << CONTROL.ROUNDING_SHIFT);

/** Like ROUND, as the last step of a routine: in the usual case it returns from the routine, without the call. */
export function roundInline(code: FunctionBuilder, ...inputs: Value[]): Value {
  const [control, sign, exponent, high, low] = inputs.map((input) => code.pin(input));
  const up = code.pin(low.or(high.and(1)).gtU(HALF));
  const significand = code.pin(high.add(up.toI64()));
  code.block((unusual) => {
    code.branchIf(control.and(ROUNDING_CONTROLS).ne(USUAL_CONTROL), unusual, undefined, "unlikely");
    code.branchIf(significand.isZero(), unusual, undefined, "unlikely");
    code.branchIf(isNormalExponent(EXTENDED, exponent).isZero(), unusual, undefined, "unlikely");
    const status = low.ne(0).mul(EXCEPTION.INEXACT).or(up.mul(STATUS.C1));
    code.return(answer(new Extended(significand, exponent.or(sign)), status));
  });
  return ROUND.call(control, sign, exponent, high, low);
}

type Unary = (code: FunctionBuilder, control: Value, value: Extended) => Value;

export function unary(name: string, body: Unary): Routine {
  return routine(`x87.${name}`, ["i32", "i64", "i32"], "v128", (code, control, significand, head) => {
    const value = new Extended(significand, head);
    code.when(
      value.isNormal.isZero(),
      () => code.when(value.isZero.isZero(), () => code.return(refusal())),
      "unlikely",
    );
    return body(code, control, value);
  });
}

const bitsAnswer = (bits: Value, status?: Value): Value => answer(new Extended(bits, i32(0)), status);

function narrowing(format: Format): Routine {
  return unary(`toFloat${format.bits}`, (code, control, { sign, exponent, significand }) => {
    const signBit = sign.toI64().shl(format.bits - 16);
    code.when(significand.isZero(), () => code.return(bitsAnswer(signBit)));
    const kept = significand.shrU(EXTENDED.precision - format.precision);
    const { rounded, status } = roundOff(control, sign, kept, significand.shl(format.precision));
    const biased = exponent.sub(EXTENDED.bias - format.bias);
    // The integer bit adds one to the exponent, and so does a carry. The highest binade could overflow.
    const size = biased.sub(1).toI64().shl(format.fractionBits).add(rounded);
    return bitsAnswer(
      size.or(signBit),
      biased
        .sub(1)
        .ltU(format.specialExponent - 2)
        .select(status, REFUSED),
    );
  });
}

export const TO_SINGLE = narrowing(SINGLE);
export const TO_DOUBLE = narrowing(DOUBLE);

/** The lowest biased exponent at which every bit of the significand is whole. */
const WHOLE_EXPONENT = EXTENDED.bias + 63;

/** For exponents below WHOLE_EXPONENT. */
function roundToWhole(control: Value, { sign, exponent, significand }: Extended): { rounded: Value; status: Value } {
  const dropped = i32(WHOLE_EXPONENT).sub(exponent);
  const kept = dropped.ltU(64).select(significand.shrU(dropped), 0);
  const rest = dropped.leU(64).select(significand.shl(dropped.negate()), significand.ne(0).toI64());
  return roundOff(control, sign, kept, rest);
}

/** Gives a signed i64. */
export const TO_INTEGER = unary("toInteger", (_code, control, value) => {
  const { rounded, status } = roundToWhole(control, value);
  const fits = value.exponent.ltU(WHOLE_EXPONENT).and(rounded.geS(i64(0)));
  return bitsAnswer(value.sign.select(rounded.negate(), rounded), fits.select(status, REFUSED));
});

export const TO_INTEGRAL = unary("toIntegral", (code, control, value) => {
  code.when(value.exponent.geU(WHOLE_EXPONENT), () => code.return(answer(value)));
  const { rounded, status } = roundToWhole(control, value);
  return answer(fromSize(value.head.and(SIGN), rounded), status);
});
