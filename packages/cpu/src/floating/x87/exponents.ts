import { DIVIDE_WIDE } from "../../ir/wide.ts";
import type { Routine } from "../../wasm/routine.ts";
import { i32, i64, op, type Value } from "../../wasm/value.ts";
import { EXTENDED } from "../soft/real.ts";
import { STATUS } from "../state.ts";
import { Extended, either, fromSize, isNormalExponent, SIGN, signedZero } from "./extended.ts";
import { binary } from "./integer-arithmetic.ts";
import { answer, REFUSED, refusal } from "./rounding.ts";

/** FSCALE, FXTRACT and the remainders of ordinary numbers, in WebAssembly's integers. All their results are exact. */

/** A power of this many bits takes any number out of range. */
const POWER_BITS = 15;

const unlessOutOfRange = (exponent: Value, status: Value = i32(0)): Value =>
  isNormalExponent(EXTENDED, exponent).select(status, REFUSED);

export const SCALE = binary(
  "scale",
  (_code, _control, value) => answer(value),
  (code, _control, value, power) => {
    const top = power.exponent.sub(EXTENDED.bias);
    code.when(top.geS(POWER_BITS), () => code.return(refusal()));
    const steps = top.ltS(0).select(0, power.significand.shrU(top.not()).toI32());
    const exponent = value.exponent.add(power.sign.select(steps.negate(), steps));
    return answer(new Extended(value.significand, exponent.or(value.sign)), unlessOutOfRange(exponent));
  },
);

/** For a normal number. */
export function splitNormal({ sign, exponent, significand }: Extended): [exponent: Extended, significand: Extended] {
  const power = exponent.sub(EXTENDED.bias);
  const negative = power.ltS(0);
  const size = negative.select(power.negate(), power).toI64();
  return [fromSize(negative.mul(SIGN), size), new Extended(significand, sign.or(EXTENDED.bias))];
}

/** The condition codes that show a quotient's low bits, from the lowest. */
export const QUOTIENT_CODES = [STATUS.C1, STATUS.C3, STATUS.C0];

function remainder(name: string, nearest: boolean): Routine {
  return binary(
    name,
    (_code, _control, dividend, divisor) => answer(dividend, divisor.isZero.mul(REFUSED)),
    (code, _control, dividend, divisor) => {
      const deliver = (flipped: Value, size: Value, unit: Value, quotient: Value): Value => {
        const zeros = op("i64.clz", size);
        const [sign, exponent] = [dividend.sign.xor(flipped.mul(SIGN)), unit.sub(zeros.toI32())];
        const codes = QUOTIENT_CODES.map((bit, place) => quotient.bit(place).mul(bit)).reduce((all, one) =>
          all.or(one),
        );
        const value = either(size.isZero(), signedZero(sign), new Extended(size.shl(zeros), exponent.or(sign)));
        return answer(value, unlessOutOfRange(exponent, codes));
      };
      const [size, step] = [dividend.significand, divisor.significand];
      const distance = dividend.exponent.sub(divisor.exponent);
      if (nearest) {
        const beyondHalf = distance.eq(-1).and(size.gtU(step));
        code.when(beyondHalf, () => code.return(deliver(i32(1), step.shl(1).sub(size), dividend.exponent, i64(1))));
      }
      code.when(distance.ltS(0), () => code.return(answer(dividend)));
      code.when(distance.geS(EXTENDED.precision), () => code.return(refusal()));
      const low = size.shl(distance);
      const quotient = DIVIDE_WIDE.call(size.shrU(1).shrU(distance.not()), low, step);
      const rest = low.sub(quotient.mul(step));
      const other = step.sub(rest);
      const beyond = nearest ? rest.gtU(other).or(rest.eq(other).and(quotient.bit(0))) : i32(0);
      return deliver(beyond, beyond.select(other, rest), divisor.exponent, quotient.add(beyond.toI64()));
    },
  );
}

export const REMAINDER = { truncate: remainder("remainder", false), nearest: remainder("nearestRemainder", true) };
