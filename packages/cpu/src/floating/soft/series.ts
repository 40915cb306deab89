import { exactProduct, exactSum, quotient } from "./arithmetic.ts";
import { finite, fromInteger, magnitude, negated, ONE, type Real, shifted, withSign } from "./real.ts";

/**
 * Elementary functions of finite numbers, to about 100 bits. Integer arithmetic makes them the same on every host.
 * Each is a small argument times a power series near 1, so that tiny arguments keep their relative precision.
 */

const FRACTION_BITS = 104;
const SCALE = BigInt(FRACTION_BITS);
/** However small its argument is, a series must end up on the correct side of 1. */
const LEAST_ARGUMENT = 32n;

export const PI = finite(false, 0xc90fdaa22168c234c4c6628b80dc1cd1n, -126);
export const LN_2 = finite(false, 0xb17217f7d1cf79abc9e3b39803f2f6afn, -128);
export const LOG2_E = finite(false, 0xb8aa3b295c17f0bbbe87fed0691d3e89n, -127);
export const LOG2_10 = finite(false, 0xd49a784bcd1b8afe492bf6ff4dafdb4dn, -126);
export const LOG10_2 = finite(false, 0x9a209a84fbcff7988f8959ac0b7c9179n, -129);
/** Processors reduce angles by this 66-bit approximation, and programs can see that they do. */
export const REDUCTION_HALF_PI = finite(false, 0xc90fdaa22168c234cn, -67);

export const quarterTurns = (count: number, exponent = 0): Real =>
  exactProduct(PI, fromInteger(BigInt(count), exponent - 1));
export const ratio = (left: Real, right: Real): Real => quotient(left, right, FRACTION_BITS);
const square = (real: Real): Real => exactProduct(real, real);

/** The sum of `x ** n / divisor(n)`. With "cumulative", each term is also divided by all the earlier divisors. */
function series(x: Real, divisor: (n: number) => number, kind?: "cumulative"): Real {
  const size = shifted(x.significand, x.exponent + FRACTION_BITS) | LEAST_ARGUMENT;
  let sum = 1n << SCALE;
  for (let n = 1, power = size; power !== 0n; n++) {
    const term = power / BigInt(divisor(n));
    sum += x.negative && n & 1 ? -term : term;
    power = ((kind ? term : power) * size) >> SCALE;
  }
  return finite(false, sum | 1n, -FRACTION_BITS);
}

const odd = (n: number): number => 2 * n + 1;

/** For an angle other than zero. */
export function sineAndCosine(angle: Real): { sine(): Real; cosine(): Real } {
  const exponent = Math.min(angle.exponent, REDUCTION_HALF_PI.exponent);
  const step = shifted(REDUCTION_HALF_PI.significand, REDUCTION_HALF_PI.exponent - exponent);
  const size = shifted(angle.significand, angle.exponent - exponent);
  const turns = (size + (step >> 1n)) / step;
  const rest = fromInteger(size - turns * step, exponent);
  const inQuadrant = (quadrant: number): Real => {
    const sum = series(negated(square(rest)), (n) => 2 * n * (quadrant & 1 ? 2 * n - 1 : 2 * n + 1), "cumulative");
    const value = quadrant & 1 ? sum : exactProduct(rest, sum);
    return quadrant & 2 ? negated(value) : value;
  };
  const quadrant = Number(turns & 3n);
  return { sine: () => inQuadrant(quadrant + (angle.negative ? 2 : 0)), cosine: () => inQuadrant(quadrant + 1) };
}

/** `2 ** x - 1`, for x between -1 and 1. */
export function powerOfTwoLessOne(x: Real): Real {
  const power = exactProduct(x, LN_2);
  return exactProduct(
    power,
    series(power, (n) => n + 1, "cumulative"),
  );
}

/** For a positive number. Exact for a power of two. */
export function binaryLogarithm(x: Real): Real {
  // Scaling by the magnitude of 1.5 x leaves a number between 2/3 and 4/3.
  const whole = magnitude(exactProduct(x, fromInteger(3n, -1)));
  const scaled = { ...x, exponent: x.exponent - whole };
  const excess = exactSum(scaled, negated(ONE));
  if (excess.kind === "zero") return fromInteger(BigInt(whole));
  const z = ratio(excess, exactSum(scaled, ONE));
  const half = exactProduct(exactProduct(z, series(square(z), odd)), LOG2_E);
  return exactSum(fromInteger(BigInt(whole)), { ...half, exponent: half.exponent + 1 });
}

const smallArctangent = (x: Real): Real => exactProduct(x, series(negated(square(x)), odd));

/** The angle of the point (|x|, |y|), neither of which is zero. */
export function firstQuadrantAngle(y: Real, x: Real): Real {
  const [rise, run] = [withSign(y, false), withSign(x, false)];
  const steepness = magnitude(rise) - magnitude(run);
  if (steepness < -1) return smallArctangent(ratio(rise, run));
  if (steepness > 1) return exactSum(quarterTurns(1), negated(smallArctangent(ratio(run, rise))));
  return exactSum(quarterTurns(1, -1), smallArctangent(ratio(exactSum(rise, negated(run)), exactSum(rise, run))));
}
