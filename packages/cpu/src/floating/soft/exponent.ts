import type { Operation } from "./arithmetic.ts";
import { type Environment, EXCEPTION } from "./environment.ts";
import { finite, fromInteger, infinity, magnitude, type Real, shifted, zero } from "./real.ts";

/** The x87 unit's operations on exponents, and its remainder. */

/** Further than any scaling can go and still matter. */
const SCALE_LIMIT_BITS = 17;
/** One step of FPREM yields a quotient of at most this many bits. */
const QUOTIENT_BITS = 64;
const PARTIAL_STEP_BITS = 32;

export const scale: Operation = (environment, value, power) => {
  const nan = environment.propagate(value, power);
  if (nan) return nan;
  if (power.kind === "infinite" && value.kind === (power.negative ? "infinite" : "zero")) return environment.invalid();
  environment.noteDenormals(value, power);
  if (value.kind !== "finite" || power.kind === "zero") return value;
  if (power.kind === "infinite") return power.negative ? zero(value.negative) : infinity(value.negative);
  const huge = magnitude(power) >= SCALE_LIMIT_BITS;
  const steps = huge ? 2 ** SCALE_LIMIT_BITS : Number(shifted(power.significand, power.exponent));
  return { ...value, exponent: value.exponent + (power.negative ? -steps : steps) };
};

export function split(environment: Environment, value: Real): [exponent: Real, significand: Real] {
  const nan = environment.propagate(value);
  if (nan) return [nan, nan];
  if (value.kind === "infinite") return [infinity(false), value];
  if (value.kind === "zero") {
    environment.raise(EXCEPTION.ZERO_DIVIDE);
    return [infinity(true), value];
  }
  environment.noteDenormals(value);
  const exponent = magnitude(value);
  return [fromInteger(BigInt(exponent)), { ...value, exponent: value.exponent - exponent }];
}

export interface Remainder {
  readonly value: Real;
  /** Its low three bits, or "partial" if the instruction must be repeated. Missing if the result is a NaN. */
  readonly quotient?: number | "partial";
}

export function remainder(environment: Environment, dividend: Real, divisor: Real, nearest: boolean): Remainder {
  const nan = environment.propagate(dividend, divisor);
  if (nan) return { value: nan };
  if (dividend.kind === "infinite" || divisor.kind === "zero") return { value: environment.invalid() };
  environment.noteDenormals(dividend, divisor);
  if (dividend.kind === "zero" || divisor.kind === "infinite") return { value: dividend, quotient: 0 };
  const distance = magnitude(dividend) - magnitude(divisor);
  const partial = distance >= QUOTIENT_BITS;
  const postponed = partial ? distance - PARTIAL_STEP_BITS - (distance % PARTIAL_STEP_BITS) : 0;
  const exponent = Math.min(dividend.exponent, divisor.exponent);
  const size = shifted(dividend.significand, dividend.exponent - exponent);
  const step = shifted(divisor.significand, divisor.exponent + postponed - exponent);
  const [times, rest] = [size / step, size % step];
  const beyond = nearest && !partial && 2n * rest + (times & 1n) > step;
  return {
    value: finite(dividend.negative !== beyond, beyond ? step - rest : rest, exponent),
    quotient: partial ? "partial" : Number((beyond ? times + 1n : times) & 7n),
  };
}
