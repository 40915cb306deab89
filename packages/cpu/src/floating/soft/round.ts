import { type Environment, EXCEPTION, ROUNDING } from "./environment.ts";
import { EXTENDED, type Format, finite, infinity, magnitude, type Real, shifted, signed, zero } from "./real.ts";

/** What the x87 unit adds to, or takes from, the exponent of a result whose underflow or overflow is unmasked. */
const EXPONENT_WRAP = 0x6000;

interface Rounded {
  readonly value: Real;
  readonly inexact: boolean;
  readonly up: boolean;
}

const roundsAway = (rounding: number, negative: boolean): boolean =>
  rounding === (negative ? ROUNDING.DOWN : ROUNDING.UP);

/** Rounds to a multiple of `2 ** exponent`. */
function roundAt(rounding: number, real: Real, exponent: number): Rounded {
  const dropped = exponent - real.exponent;
  if (dropped <= 0) return { value: real, inexact: false, up: false };
  const kept = shifted(real.significand, -dropped);
  const rest = BigInt.asUintN(dropped, real.significand);
  const inexact = rest !== 0n;
  const up =
    rounding === ROUNDING.NEAREST
      ? rest + (kept & 1n) > shifted(1n, dropped - 1)
      : inexact && roundsAway(rounding, real.negative);
  return { value: finite(real.negative, up ? kept + 1n : kept, exponent), inexact, up };
}

function deliver(environment: Environment, { value, inexact, up }: Rounded): Real {
  if (inexact) environment.raise(EXCEPTION.INEXACT);
  environment.roundedUp = up;
  return value;
}

function wrapped(environment: Environment, rounded: Rounded, format: Format, change: number): Real {
  if (format !== EXTENDED) return deliver(environment, rounded);
  const value = { ...rounded.value, exponent: rounded.value.exponent + change };
  const top = magnitude(value);
  // Only FSCALE can be so far out that wrapping does not bring it back.
  if (top > EXTENDED.bias) return deliver(environment, { value: infinity(value.negative), inexact: true, up: true });
  if (top <= -EXTENDED.bias) return deliver(environment, { value: zero(value.negative), inexact: true, up: false });
  return deliver(environment, { ...rounded, value });
}

function overflow(environment: Environment, rounded: Rounded, format: Format, precision: number): Real {
  environment.raise(EXCEPTION.OVERFLOW);
  if (!(environment.masks & EXCEPTION.OVERFLOW)) return wrapped(environment, rounded, format, -EXPONENT_WRAP);
  const { negative } = rounded.value;
  const up = environment.rounding === ROUNDING.NEAREST || roundsAway(environment.rounding, negative);
  const largest = finite(negative, shifted(1n, precision) - 1n, format.bias - precision + 1);
  return deliver(environment, { value: up ? infinity(negative) : largest, inexact: true, up });
}

/** Rounds to a format's range. After an unmasked overflow or underflow, only an x87 register may take the result. */
export function round(environment: Environment, real: Real, format: Format, precision = format.precision): Real {
  if (real.kind !== "finite") return real;
  const rounded = roundAt(environment.rounding, real, magnitude(real) - precision + 1);
  const top = magnitude(rounded.value);
  if (top > format.bias) return overflow(environment, rounded, format, precision);
  // Tininess is judged after rounding, as if the exponent had no limit.
  if (top > -format.bias) return deliver(environment, rounded);
  if (!(environment.masks & EXCEPTION.UNDERFLOW)) {
    environment.raise(EXCEPTION.UNDERFLOW);
    return wrapped(environment, rounded, format, EXPONENT_WRAP);
  }
  const tiny = environment.flushToZero
    ? { value: zero(real.negative), inexact: true, up: false }
    : roundAt(environment.rounding, real, 2 - format.bias - precision);
  if (tiny.inexact) environment.raise(EXCEPTION.UNDERFLOW);
  return deliver(environment, tiny);
}

export function roundToIntegral(environment: Environment, real: Real): Real {
  return real.kind === "finite" ? deliver(environment, roundAt(environment.rounding, real, 0)) : real;
}

/** An invalid operation, giving `undefined`, unless the rounded number is in range. */
export function roundToInteger(environment: Environment, real: Real, least: bigint, most: bigint): bigint | undefined {
  if (real.kind === "zero") return 0n;
  if (real.kind === "finite") {
    const rounded = roundAt(environment.rounding, real, 0);
    const integer = shifted(signed(rounded.value), rounded.value.exponent);
    if (integer >= least && integer <= most) {
      deliver(environment, rounded);
      return integer;
    }
  }
  environment.invalid();
  return undefined;
}

/** Two's complement. What does not fit becomes the most negative integer. */
export function encodeInteger(environment: Environment, real: Real, bits: number): bigint {
  const limit = shifted(1n, bits - 1);
  return BigInt.asUintN(bits, roundToInteger(environment, real, -limit, limit - 1n) ?? limit);
}
