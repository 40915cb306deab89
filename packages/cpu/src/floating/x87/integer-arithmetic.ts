import { DIVIDE_WIDE, productHigh } from "../../ir/wide.ts";
import type { FunctionBuilder } from "../../wasm/function.ts";
import { type Routine, routine } from "../../wasm/routine.ts";
import { constant, i32, i64, op, type Value } from "../../wasm/value.ts";
import { ROUNDING } from "../soft/environment.ts";
import { EXTENDED, INTEGER_BIT } from "../soft/real.ts";
import { ORDER_FLAGS } from "../state.ts";
import { Extended, either, isNormalExponent, SIGN, signedZero } from "./extended.ts";
import { answer, REFUSED, ROUND, refusal, roundInline, roundingOf, unary } from "./rounding.ts";

/** Arithmetic on ordinary 80-bit numbers in WebAssembly's integers. `rounding.ts` says how the routines answer. */

/** Stand-ins for the bits below a significand, where only their relation to one half is known. */
const BELOW_HALF = 1;
const ABOVE_HALF = INTEGER_BIT + 1n;

type Binary = (code: FunctionBuilder, control: Value, left: Extended, right: Extended) => Value;

/** `withZero` is for ordinary operands of which at least one is zero. */
export function binary(name: string, withZero: Binary, normal: Binary): Routine {
  return routine(`x87.${name}`, ["i32", "i64", "i32", "i64", "i32"], "v128", (code, control, ...parts) => {
    const [left, right] = [new Extended(parts[0], parts[1]), new Extended(parts[2], parts[3])];
    code.block((unusual) => {
      for (const { exponent, significand } of [left, right]) {
        code.branchIf(isNormalExponent(EXTENDED, exponent).isZero(), unusual, undefined, "unlikely");
        code.branchIf(significand.geS(0), unusual, undefined, "unlikely");
      }
      code.return(normal(code, control, left, right));
    });
    code.when(left.isOrdinary.and(right.isOrdinary).isZero(), () => code.return(refusal()));
    return withZero(code, control, left, right);
  });
}

const cancelled = (control: Value): Extended => signedZero(roundingOf(control).eq(ROUNDING.DOWN).mul(SIGN));
const productSign = (left: Extended, right: Extended): Value => left.head.xor(right.head).and(SIGN);

/** A significand shifted right, and the bits moved out of it. Beyond 65 places only their presence matters. */
function shiftRight(code: FunctionBuilder, significand: Value, distance: Value): [kept: Value, below: Value] {
  const kept = code.variable(significand.shrU(distance));
  const below = code.variable(significand.shl(1).shl(distance.not()));
  const far = (): void => {
    const halved = significand.shrU(1).or(significand.and(1));
    kept.set(0);
    below.set(distance.eq(64).select(significand, distance.eq(65).select(halved, BELOW_HALF)));
  };
  code.when(distance.geU(64), far, "unlikely");
  return [kept.get(), below.get()];
}

export const ADD = binary(
  "add",
  (code, control, left, right) => {
    const { sign, exponent, significand } = either(left.isZero, right, left);
    code.when(significand.isZero(), () =>
      code.return(answer(either(productSign(left, right), cancelled(control), left))),
    );
    return ROUND.call(control, sign, exponent, significand, i64(0));
  },
  (code, control, left, right) => {
    const swapped = left.isBelow(right);
    const [large, small] = [either(swapped, right, left), either(swapped, left, right)];
    const [sign, exponent] = [code.pin(large.sign), code.pin(large.exponent)];
    const distance = exponent.sub(small.exponent);
    const [aligned, below] = shiftRight(code, small.significand, distance);
    code.when(productSign(left, right).isZero(), () => {
      const sum = large.significand.add(aligned);
      const carry = sum.ltU(aligned);
      const high = carry.select(sum.shrU(1).or(INTEGER_BIT), sum);
      const low = carry.select(sum.shl(63).or(below.ne(0).toI64()), below);
      code.return(roundInline(code, control, sign, exponent.add(carry), high, low));
    });
    const [high, low] = [large.significand.sub(aligned).sub(below.ne(0).toI64()), below.negate()];
    const vanished = (): void => {
      code.when(low.isZero(), () => code.return(answer(cancelled(control))));
      // Only neighbours across a power of two leave anything here, and that is one bit.
      code.return(ROUND.call(control, sign, exponent.sub(64), low, i64(0)));
    };
    code.when(high.isZero(), vanished, "unlikely");
    const zeros = op("i64.clz", high);
    const normalised = high.shl(zeros).or(low.shrU(1).shrU(zeros.xor(63)));
    return roundInline(code, control, sign, exponent.sub(zeros.toI32()), normalised, low.shl(zeros));
  },
);

export const MULTIPLY = binary(
  "multiply",
  (_code, _control, left, right) => answer(signedZero(productSign(left, right))),
  (code, control, left, right) => {
    const [high, low] = [productHigh(left.significand, right.significand), left.significand.mul(right.significand)];
    const full = high.ltS(0);
    const exponent = left.exponent.add(right.exponent).sub(EXTENDED.bias).add(full);
    const normalised = full.select(high, high.shl(1).or(low.shrU(63)));
    return roundInline(code, control, productSign(left, right), exponent, normalised, full.select(low, low.shl(1)));
  },
);

export const DIVIDE = binary(
  "divide",
  (_code, _control, left, right) => answer(signedZero(productSign(left, right)), right.isZero.mul(REFUSED)),
  (code, control, left, right) => {
    const [dividend, divisor] = [left.significand, right.significand];
    const smaller = dividend.ltU(divisor);
    const low = smaller.select(0, dividend.shl(63));
    const quotient = DIVIDE_WIDE.call(smaller.select(dividend, dividend.shrU(1)), low, divisor);
    const rest = low.sub(quotient.mul(divisor));
    // A quotient of two 64-bit numbers is never exactly half way.
    const below = rest.gtU(divisor.sub(rest)).select(i64(ABOVE_HALF), rest.ne(0).toI64());
    const exponent = left.exponent.sub(right.exponent).add(EXTENDED.bias).sub(smaller);
    return roundInline(code, control, productSign(left, right), exponent, quotient, below);
  },
);

/** The host's root gives 53 bits and one step of Newton's method the rest, at worst one too many. */
export const SQUARE_ROOT = unary("squareRoot", (code, control, value) => {
  const { significand, exponent } = value;
  code.when(significand.isZero(), () => code.return(answer(value)));
  code.when(value.sign, () => code.return(refusal()));
  const evenPower = exponent.and(1);
  const [high, low] = [evenPower.select(significand.shrU(1), significand), evenPower.select(significand.shl(63), 0)];
  const excess = (root: Value): [high: Value, low: Value] => {
    const square = root.mul(root);
    return [high.sub(productHigh(root, root)).sub(low.ltU(square).toI64()), low.sub(square)];
  };
  const times = (number: Value, factor: number): Value => op("f64.mul", number, constant("f64", factor));
  const estimate = op("f64.sqrt", times(op("f64.convert_i64_s", high.shrU(1)), 2 ** 65));
  const first = op("i64.trunc_sat_f64_u", estimate);
  const [errorHigh, errorLow] = excess(first);
  const error = times(op("f64.convert_i64_s", errorHigh.shl(48).or(errorLow.shrU(16))), 2 ** 15);
  const step = op("f64.add", op("f64.div", error, estimate), constant("f64", 2 ** -10));
  const second = first.add(op("i64.trunc_sat_f64_s", op("f64.floor", step)));
  const root = second.add(excess(second)[0].shrS(63));
  const [restHigh, restLow] = excess(root);
  const below = restHigh.ne(0).or(restLow.gtU(root)).select(i64(ABOVE_HALF), restLow.ne(0).toI64());
  return ROUND.call(control, i32(0), exponent.add(EXTENDED.bias).shrU(1), root, below);
});

/** Gives one of ORDER_FLAGS, or REFUSED. It accepts infinities too. */
export const COMPARE = routine("x87.compare", ["i64", "i32", "i64", "i32"], "i32", (code, ...parts) => {
  const [left, right] = [new Extended(parts[0], parts[1]), new Extended(parts[2], parts[3])];
  code.when(left.isNormal.and(right.isNormal).isZero(), () => {
    const comparable = (value: Extended): Value => value.isOrdinary.or(value.isInfinite);
    code.when(comparable(left).and(comparable(right)).isZero(), () => code.return(i32(REFUSED)));
    code.when(left.isZero.and(right.isZero), () => code.return(i32(ORDER_FLAGS.equal)));
  });
  const equal = left.head.eq(right.head).and(left.significand.eq(right.significand));
  const less = productSign(left, right).select(1, left.isBelow(right).isZero()).eq(left.sign.ne(0));
  return equal.select(ORDER_FLAGS.equal, less.mul(ORDER_FLAGS.less));
});
