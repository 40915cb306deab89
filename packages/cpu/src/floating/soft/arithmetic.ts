import { type Environment, EXCEPTION, ROUNDING } from "./environment.ts";
import {
  bitLength,
  finite,
  fromInteger,
  infinity,
  isNumber,
  negated,
  type Real,
  shifted,
  signed,
  zero,
} from "./real.ts";

/** The basic operations. A result is exact, or so long that its last bit can stand for all that follows. */

export type Operation = (environment: Environment, left: Real, right: Real) => Real;

/** Enough for the extended format, a rounding bit and a sticky bit. */
const RESULT_BITS = 68;

const withSticky = (negative: boolean, digits: bigint, exponent: number, inexact: boolean): Real =>
  finite(negative, (digits << 1n) | (inexact ? 1n : 0n), exponent - 1);

/** For finite numbers and zeros. */
export function exactSum(left: Real, right: Real): Real {
  const exponent = Math.min(left.exponent, right.exponent);
  const sum = shifted(signed(left), left.exponent - exponent) + shifted(signed(right), right.exponent - exponent);
  return fromInteger(sum, exponent);
}

export const exactProduct = (left: Real, right: Real): Real =>
  finite(left.negative !== right.negative, left.significand * right.significand, left.exponent + right.exponent);

export function quotient(left: Real, right: Real, bits = RESULT_BITS): Real {
  const scale = bits + bitLength(right.significand);
  const dividend = shifted(left.significand, scale);
  const digits = dividend / right.significand;
  const exponent = left.exponent - right.exponent - scale;
  return withSticky(left.negative !== right.negative, digits, exponent, digits * right.significand !== dividend);
}

export const add: Operation = (environment, left, right) => {
  const nan = environment.propagate(left, right);
  if (nan) return nan;
  const opposed = left.negative !== right.negative;
  if (left.kind === "infinite" && right.kind === "infinite" && opposed) return environment.invalid();
  environment.noteDenormals(left, right);
  if (left.kind === "infinite") return left;
  if (right.kind === "infinite") return right;
  const sum = exactSum(left, right);
  return sum.kind === "zero" ? zero(opposed ? environment.rounding === ROUNDING.DOWN : left.negative) : sum;
};

export const subtract: Operation = (environment, left, right) =>
  add(environment, left, isNumber(right) ? negated(right) : right);

export const multiply: Operation = (environment, left, right) => {
  const nan = environment.propagate(left, right);
  if (nan) return nan;
  const infinite = left.kind === "infinite" || right.kind === "infinite";
  if (infinite && (left.kind === "zero" || right.kind === "zero")) return environment.invalid();
  environment.noteDenormals(left, right);
  return infinite ? infinity(left.negative !== right.negative) : exactProduct(left, right);
};

export const divide: Operation = (environment, left, right) => {
  const nan = environment.propagate(left, right);
  if (nan) return nan;
  if (left.kind === right.kind && left.kind !== "finite") return environment.invalid();
  const negative = left.negative !== right.negative;
  if (right.kind === "zero") {
    if (left.kind === "finite") environment.raise(EXCEPTION.ZERO_DIVIDE);
    return infinity(negative);
  }
  environment.noteDenormals(left, right);
  if (left.kind === "infinite") return infinity(negative);
  return left.kind === "zero" || right.kind === "infinite" ? zero(negative) : quotient(left, right);
};

/** Newton's method, from above. */
function integerRoot(square: bigint): bigint {
  let root = shifted(1n, (bitLength(square) + 1) >> 1);
  for (;;) {
    const next = (root + square / root) >> 1n;
    if (next >= root) return root;
    root = next;
  }
}

export function squareRoot(environment: Environment, real: Real): Real {
  const nan = environment.propagate(real);
  if (nan) return nan;
  if (real.negative && real.kind !== "zero") return environment.invalid();
  if (real.kind !== "finite") return real;
  environment.noteDenormals(real);
  const scale = 2 * RESULT_BITS + (real.exponent & 1);
  const square = shifted(real.significand, scale);
  const root = integerRoot(square);
  return withSticky(false, root, (real.exponent - scale) / 2, root * root !== square);
}

export type Order = "less" | "equal" | "greater" | "unordered";

/** A signalling comparison is invalid for quiet NaNs too. */
export function compare(environment: Environment, left: Real, right: Real, signalling: boolean): Order {
  if (environment.propagate(left, right)) {
    if (signalling) environment.invalid();
    return "unordered";
  }
  environment.noteDenormals(left, right);
  if (left.kind === "infinite" && right.kind === "infinite" && left.negative === right.negative) return "equal";
  if (left.kind === "infinite") return left.negative ? "less" : "greater";
  if (right.kind === "infinite") return right.negative ? "greater" : "less";
  const difference = exactSum(left, negated(right));
  return difference.kind === "zero" ? "equal" : difference.negative ? "less" : "greater";
}

/** A number on its way to another format. */
export function convert(environment: Environment, real: Real): Real {
  environment.noteDenormals(real);
  return environment.propagate(real) ?? real;
}
