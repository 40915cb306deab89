import { exactSum, multiply, type Operation } from "./arithmetic.ts";
import { type Environment, EXCEPTION } from "./environment.ts";
import { EXTENDED, fromInteger, infinity, magnitude, negated, ONE, type Real, withSign, zero } from "./real.ts";
import {
  binaryLogarithm,
  firstQuadrantAngle,
  powerOfTwoLessOne,
  quarterTurns,
  ratio,
  sineAndCosine,
} from "./series.ts";

/** The x87 unit's transcendental functions: their special cases and exceptions. */

export function exponential(environment: Environment, x: Real): Real {
  const nan = environment.propagate(x);
  if (nan) return nan;
  if (x.kind === "infinite") return x.negative ? negated(ONE) : x;
  if (x.kind === "zero") return x;
  environment.noteDenormals(x);
  environment.raise(EXCEPTION.INEXACT);
  if (magnitude(x) < 0) return powerOfTwoLessOne(x);
  // Beyond 1 the result is undefined, and processors leave the operand as it is.
  return x.negative && exactSum(x, ONE).kind === "zero" ? fromInteger(-1n, -1) : x;
}

function scaledLogarithm(environment: Environment, x: Real, y: Real, denormal: boolean): Real {
  if (x.kind === "zero") {
    if (y.kind === "zero") return environment.invalid();
    if (y.kind === "finite") environment.raise(EXCEPTION.ZERO_DIVIDE);
    return infinity(!y.negative);
  }
  if (x.negative) return environment.invalid();
  const logarithm = x.kind === "infinite" ? x : binaryLogarithm(x);
  const product = multiply(environment, y, { ...logarithm, denormal });
  if (product.kind !== "finite") return product;
  // Even the logarithm of a power of two counts as inexact.
  environment.raise(magnitude(product) > -EXTENDED.bias ? EXCEPTION.INEXACT : EXCEPTION.INEXACT | EXCEPTION.UNDERFLOW);
  return product;
}

/** `y * log2(x)`. */
export const logarithm: Operation = (environment, x, y) =>
  environment.propagate(x, y) ?? scaledLogarithm(environment, x, y, x.denormal);

/** `y * log2(x + 1)`. */
export const logarithmOfSuccessor: Operation = (environment, x, y) => {
  const nan = environment.propagate(x, y);
  if (nan) return nan;
  if (x.kind === "zero") return multiply(environment, y, x);
  return scaledLogarithm(environment, x.kind === "infinite" ? x : exactSum(x, ONE), y, x.denormal);
};

function unsignedAngle(x: Real, y: Real): Real {
  if (y.kind === "infinite") return x.kind === "infinite" ? quarterTurns(x.negative ? 3 : 1, -1) : quarterTurns(1);
  if (y.kind === "zero" || x.kind === "infinite") return x.negative ? quarterTurns(2) : zero(false);
  if (x.kind === "zero") return quarterTurns(1);
  const angle = firstQuadrantAngle(y, x);
  return x.negative ? exactSum(quarterTurns(2), negated(angle)) : angle;
}

/** The angle of the point (x, y). */
export const arctangent: Operation = (environment, x, y) => {
  const nan = environment.propagate(x, y);
  if (nan) return nan;
  environment.noteDenormals(x, y);
  return withSign(unsignedAngle(x, y), y.negative);
};

export type Circular = "sine" | "cosine" | "tangent";

/** Angles of 2 ** 63 and more are left for the program to reduce. */
export const isTooLargeAngle = (angle: Real): boolean => angle.kind === "finite" && magnitude(angle) >= 63;

export function circular(environment: Environment, name: Circular, angle: Real): Real {
  const nan = environment.propagate(angle);
  if (nan) return nan;
  if (angle.kind === "infinite") return environment.invalid();
  if (angle.kind === "zero") return name === "cosine" ? ONE : angle;
  environment.noteDenormals(angle);
  environment.raise(EXCEPTION.INEXACT);
  const functions = sineAndCosine(angle);
  return name === "tangent" ? ratio(functions.sine(), functions.cosine()) : functions[name]();
}
