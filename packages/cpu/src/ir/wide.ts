import { routine } from "../wasm/routine.ts";
import { op, type Value } from "../wasm/value.ts";

/** 128-bit arithmetic, which WebAssembly lacks. */

const LOW_WORD = 0xffffffff;

/** Bits 64 to 127 of an unsigned product. */
export function productHigh(left: Value, right: Value): Value {
  const [leftLow, leftHigh] = [left.and(LOW_WORD), left.shrU(32)];
  const [rightLow, rightHigh] = [right.and(LOW_WORD), right.shrU(32)];
  const first = leftHigh.mul(rightLow).add(leftLow.mul(rightLow).shrU(32));
  const second = leftLow.mul(rightHigh).add(first.and(LOW_WORD));
  return leftHigh.mul(rightHigh).add(first.shrU(32)).add(second.shrU(32));
}

export function signedProductHigh(left: Value, right: Value): Value {
  return productHigh(left, right).sub(left.shrS(63).and(right)).sub(right.shrS(63).and(left));
}

/** One 32-bit digit of `(upper:digit) / divisor`, for a divisor whose top bit is set (Knuth's algorithm D). */
function quotientDigit(upper: Value, digit: Value, divisor: Value): Value {
  const divisorHigh = divisor.shrU(32);
  const estimate = op("i64.div_u", upper, divisorHigh);
  const needed = estimate.mul(divisor.and(LOW_WORD));
  const available = upper.sub(estimate.mul(divisorHigh)).shl(32).or(digit);
  const excess = needed.sub(available).gtU(divisor).select(2, 1).toI64();
  return estimate.sub(needed.gtU(available).select(excess, 0));
}

/** The quotient of `high:low / divisor`, where `high < divisor`. */
export const DIVIDE_WIDE = routine("divideWide", ["i64", "i64", "i64"], "i64", (_code, high, low, divisor) => {
  const shift = op("i64.clz", divisor);
  const normalised = divisor.shl(shift);
  const upper = high.shl(shift).or(low.shrU(1).shrU(shift.xor(63)));
  const lower = low.shl(shift);
  const first = quotientDigit(upper, lower.shrU(32), normalised);
  const rest = upper.shl(32).or(lower.shrU(32)).sub(first.mul(normalised));
  return first.shl(32).or(quotientDigit(rest, lower.and(LOW_WORD), normalised));
});
