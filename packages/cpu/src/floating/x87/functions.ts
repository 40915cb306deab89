import type { Semantics } from "../../decode/row.ts";
import type { Routine } from "../../wasm/routine.ts";
import { i32, i64 } from "../../wasm/value.ts";
import type { Operation } from "../soft/arithmetic.ts";
import { remainder, scale, split } from "../soft/exponent.ts";
import { EXTENDED, INDEFINITE, INTEGER_BIT, ONE, type Real } from "../soft/real.ts";
import * as transcendental from "../soft/transcendental.ts";
import { CONDITION_CODES, STATUS } from "../state.ts";
import { unary } from "./arithmetic.ts";
import { ARCTANGENT, CIRCULAR, EXPONENTIAL, LOGARITHM, LOGARITHM_OF_SUCCESSOR } from "./elementary.ts";
import { QUOTIENT_CODES, REMAINDER, SCALE, splitNormal } from "./exponents.ts";
import { Extended } from "./extended.ts";
import { answer, REFUSED, statusOf } from "./rounding.ts";
import { Stack } from "./stack.ts";
import { type Unit, withUnit } from "./unit.ts";

/** The x87 transcendental functions, remainders and operations on exponents. */

const ANGLE_CODES = STATUS.C1 | STATUS.C2;

/** Takes ST(0) and ST(1). With `pops` the result replaces both, and without it ST(0). */
function ofTwo(fast: Routine, pops: 0 | 1, softly: (unit: Unit) => void, cleared?: number): Semantics {
  const helper = withUnit(softly);
  return (ir) => {
    const stack = new Stack(ir);
    const result = fast.call(stack.control, ...stack.read(0).parts, ...stack.read(1).parts);
    const status = statusOf(result);
    stack.fallback(status.and(REFUSED), () => ir.call(helper));
    stack.write(pops, result);
    stack.report(status, cleared);
    stack.pop(pops);
  };
}

const combining = (fast: Routine, operation: Operation): Semantics =>
  ofTwo(fast, 1, (unit) => {
    unit.write(1, operation(unit, unit.read(0), unit.read(1)));
    unit.pop();
  });

/** Replaces ST(0) with the first result, and pushes the second. */
function expand(unit: Unit, results: () => readonly [Real, Real]): void {
  const [first, second] = unit.checkRoom() ? results() : [INDEFINITE, INDEFINITE];
  unit.write(0, first);
  unit.push();
  unit.write(0, second);
}

/** C2 says that the angle was too large, and is still there. */
function onAngle(unit: Unit, angle: Real, run: () => void): void {
  const tooLarge = transcendental.isTooLargeAngle(angle);
  unit.setConditions(STATUS.C2, tooLarge ? STATUS.C2 : 0);
  if (!tooLarge) run();
}

function circular(name: transcendental.Circular): Semantics {
  const softly = (unit: Unit, angle: Real): void =>
    onAngle(unit, angle, () => unit.write(0, transcendental.circular(unit, name, angle)));
  return unary(CIRCULAR[name], softly, ANGLE_CODES);
}

/** Without a second function, 1 is pushed. C1 tells of the last result that was rounded. */
function circularPair(first: transcendental.Circular, second?: transcendental.Circular): Semantics {
  const helper = withUnit((unit) => {
    const angle = unit.read(0);
    const results = (): [Real, Real] => {
      const result = transcendental.circular(unit, first, angle);
      return [result, second ? transcendental.circular(unit, second, angle) : result.kind === "nan" ? result : ONE];
    };
    onAngle(unit, unit.checkRoom() ? angle : INDEFINITE, () => expand(unit, results));
  });
  return (ir) => {
    const stack = new Stack(ir);
    const inputs = [stack.control, ...stack.read(0).parts];
    const replaced = CIRCULAR[first].call(...inputs);
    const pushed = second
      ? CIRCULAR[second].call(...inputs)
      : answer(new Extended(i64(INTEGER_BIT), i32(EXTENDED.bias)));
    const status = statusOf(replaced).and(~STATUS.C1).or(statusOf(pushed));
    stack.needRoom();
    stack.fallback(status.and(REFUSED), () => ir.call(helper));
    stack.write(0, replaced);
    stack.push(pushed);
    stack.report(status, ANGLE_CODES);
  };
}

export const fsin = circular("sine");
export const fcos = circular("cosine");
export const fsincos = circularPair("sine", "cosine");
export const fptan = circularPair("tangent");

export const f2xm1 = unary(EXPONENTIAL, (unit, value) => unit.write(0, transcendental.exponential(unit, value)));
export const fyl2x = combining(LOGARITHM, transcendental.logarithm);
export const fyl2xp1 = combining(LOGARITHM_OF_SUCCESSOR, transcendental.logarithmOfSuccessor);
export const fpatan = combining(ARCTANGENT, transcendental.arctangent);
export const fscale = ofTwo(SCALE, 0, (unit) => unit.write(0, scale(unit, unit.read(0), unit.read(1))));

const extractSoftly = withUnit((unit) => {
  const value = unit.read(0);
  expand(unit, () => split(unit, value));
});

export const fxtract: Semantics = (ir) => {
  const stack = new Stack(ir);
  const value = stack.read(0);
  const [exponent, significand] = splitNormal(value);
  stack.needRoom();
  stack.fallback(value.isNormal.isZero(), () => ir.call(extractSoftly));
  stack.write(0, exponent);
  stack.push(significand);
  stack.report();
};

const quotientCodes = (quotient: number): number =>
  QUOTIENT_CODES.reduce((codes, bit, place) => codes | (quotient & (1 << place) ? bit : 0), 0);

export function partialRemainder(rounding: "truncate" | "nearest"): Semantics {
  const softly = (unit: Unit): void => {
    const { value, quotient } = remainder(unit, unit.read(0), unit.read(1), rounding === "nearest");
    unit.write(0, value);
    if (quotient === undefined || unit.blocked) unit.setConditions(STATUS.C2, 0);
    else unit.setConditions(CONDITION_CODES, quotient === "partial" ? STATUS.C2 : quotientCodes(quotient));
  };
  return ofTwo(REMAINDER[rounding], 0, softly, CONDITION_CODES);
}
