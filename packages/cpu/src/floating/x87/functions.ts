import type { Semantics } from "../../decode/row.ts";
import type { Operation } from "../soft/arithmetic.ts";
import { remainder, scale, split } from "../soft/exponent.ts";
import { INDEFINITE, ONE, type Real } from "../soft/real.ts";
import * as transcendental from "../soft/transcendental.ts";
import { CONDITION_CODES, STATUS } from "../state.ts";
import { Stack } from "./stack.ts";
import { type Unit, withUnit } from "./unit.ts";

/** The x87 instructions that always run in the soft float. */

function soft(run: (unit: Unit) => void): Semantics {
  const helper = withUnit(run);
  return (ir) => {
    new Stack(ir).record();
    ir.call(helper);
  };
}

/** Replaces ST(0) and ST(1) with one result. */
const combining = (operation: Operation): Semantics =>
  soft((unit) => {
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

const circular = (name: transcendental.Circular): Semantics =>
  soft((unit) => {
    const angle = unit.read(0);
    onAngle(unit, angle, () => unit.write(0, transcendental.circular(unit, name, angle)));
  });

const circularPair = (results: (unit: Unit, angle: Real) => [Real, Real]): Semantics =>
  soft((unit) => {
    const angle = unit.read(0);
    onAngle(unit, unit.checkRoom() ? angle : INDEFINITE, () => expand(unit, () => results(unit, angle)));
  });

export const fsin = circular("sine");
export const fcos = circular("cosine");
export const fsincos = circularPair((unit, angle) => [
  transcendental.circular(unit, "sine", angle),
  transcendental.circular(unit, "cosine", angle),
]);
export const fptan = circularPair((unit, angle) => {
  const tangent = transcendental.circular(unit, "tangent", angle);
  return [tangent, tangent.kind === "nan" ? tangent : ONE];
});

export const f2xm1 = soft((unit) => unit.write(0, transcendental.exponential(unit, unit.read(0))));
export const fyl2x = combining(transcendental.logarithm);
export const fyl2xp1 = combining(transcendental.logarithmOfSuccessor);
export const fpatan = combining(transcendental.arctangent);
export const fscale = soft((unit) => unit.write(0, scale(unit, unit.read(0), unit.read(1))));

export const fxtract = soft((unit) => {
  const value = unit.read(0);
  expand(unit, () => split(unit, value));
});

const quotientCodes = (quotient: number): number =>
  (quotient & 4 ? STATUS.C0 : 0) | (quotient & 2 ? STATUS.C3 : 0) | (quotient & 1 ? STATUS.C1 : 0);

export const partialRemainder = (rounding: "truncate" | "nearest"): Semantics =>
  soft((unit) => {
    const { value, quotient } = remainder(unit, unit.read(0), unit.read(1), rounding === "nearest");
    unit.write(0, value);
    if (quotient === undefined || unit.blocked) unit.setConditions(STATUS.C2, 0);
    else unit.setConditions(CONDITION_CODES, quotient === "partial" ? STATUS.C2 : quotientCodes(quotient));
  });
