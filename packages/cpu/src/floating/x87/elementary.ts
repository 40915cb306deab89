import type { FunctionBuilder } from "../../wasm/function.ts";
import { type Routine, routine } from "../../wasm/routine.ts";
import { i32, i64, op, type Value } from "../../wasm/value.ts";
import { DOUBLE, EXTENDED, fromInteger, ONE, type Real } from "../soft/real.ts";
import { LN_2, LOG2_E, quarterTurns, REDUCTION_HALF_PI, ratio } from "../soft/series.ts";
import type { Circular } from "../soft/transcendental.ts";
import { CONTROL } from "../state.ts";
import { f64, Pair } from "./double-double.ts";
import { Extended, SIGN } from "./extended.ts";
import { ROUND, refusal } from "./rounding.ts";

/**
 * The transcendental functions of everyday operands. Each is computed to 78 bits or more, and refused if that cannot
 * settle its rounding to 64 (Ziv's method). So an answer is always the one that the soft float would give.
 */

/** Operands whose exponents lie further from zero are refused, so that no double overflows or loses bits. */
const EXPONENT_RANGE = 128;
const SPARE_BITS = EXTENDED.precision - DOUBLE.precision;
/** In units of the last place: how near a rounding boundary a result may come. */
const DOUBT = 2 ** -10;

/** Up to this, the count of quarter turns times a half of the reduction constant is exact. */
const LARGEST_ANGLE = 2 ** 19;
const LOWER_HALF_BITS = 35;
/** Just above the largest arguments that each reduction leaves: pi/4, ln 2, 3 - 2 sqrt 2 and tan(pi/8). */
const BOUND = { angle: 0.786, power: 0.694, logarithm: 0.172, tangent: 0.4143 } as const;
const SQUARE_ROOT_OF_TWO = 0xb504f333f9de6484n;

const factorial = (n: number): bigint => (n < 2 ? 1n : BigInt(n) * factorial(n - 1));
const inverse = (whole: bigint): Real => ratio(ONE, fromInteger(whole));
const inverseOdd = (n: number): Real => inverse(BigInt(2 * n + 1));
const whole = (number: number): Pair => new Pair(f64(number));
const negatedSquare = (x: Pair): Pair => x.mul(x).negatedIf(i32(1));

function powerOfTwo(exponent: Value): Value {
  return op("f64.reinterpret_i64", exponent.add(DOUBLE.bias).toI64().shl(DOUBLE.fractionBits));
}

function refuseUnless(code: FunctionBuilder, condition: Value): void {
  code.when(condition.isZero(), () => code.return(refusal()), "unlikely");
}

const exponentOf = (value: Extended): Value => value.exponent.sub(EXTENDED.bias);

/** The size of `value`'s significand, with this exponent for its leading bit. */
function sizeAt({ significand }: Extended, exponent: Value): Pair {
  const part = (bits: Value, place: number): Value =>
    op("f64.mul", op("f64.convert_i64_s", bits), powerOfTwo(exponent.sub(place)));
  const upper = part(significand.shrU(SPARE_BITS), DOUBLE.fractionBits);
  return Pair.sum(upper, part(significand.and((1 << SPARE_BITS) - 1), EXTENDED.precision - 1));
}

function sizeOf(code: FunctionBuilder, value: Extended): Pair {
  const exponent = exponentOf(value);
  refuseUnless(code, exponent.add(EXPONENT_RANGE).ltU(2 * EXPONENT_RANGE));
  return sizeAt(value, exponent);
}

const pairOf = (code: FunctionBuilder, value: Extended): Pair => sizeOf(code, value).negatedIf(value.sign);

function rounded(code: FunctionBuilder, control: Value, result: Pair): Value {
  const { high, low } = result.negatedIf(result.isNegative);
  const bits = op("i64.reinterpret_f64", high);
  const exponent = bits.shrU(DOUBLE.fractionBits).toI32().sub(DOUBLE.bias);
  const units = op("f64.mul", low, powerOfTwo(i32(EXTENDED.precision - 1).sub(exponent)));
  const wholeUnits = op("f64.floor", units);
  const fraction = op("f64.sub", units, wholeUnits);
  const significand = bits
    .shl(SPARE_BITS)
    .or(1n << 63n)
    .add(op("i64.trunc_sat_f64_s", wholeUnits));
  // The boundaries are at 0, 1/2 and 1. This also refuses exact results, zero among them.
  const distance = (from: Value, to: number): Value => op("f64.abs", op("f64.sub", from, f64(to)));
  refuseUnless(code, op("f64.lt", distance(distance(fraction, 0.5), 0.25), f64(0.25 - DOUBT)).and(significand.ltS(0)));
  const below = op("i64.trunc_sat_f64_u", op("f64.mul", fraction, f64(2 ** 64)));
  const fullPrecision = control.or(3 << CONTROL.PRECISION_SHIFT);
  return ROUND.call(fullPrecision, result.isNegative.mul(SIGN), exponent.add(EXTENDED.bias), significand, below);
}

/** Takes the control word and `count` numbers, ST(0) first. */
function elementary(
  name: string,
  count: 1 | 2,
  body: (code: FunctionBuilder, ...operands: Extended[]) => Pair,
): Routine {
  const parameters = Array.from({ length: count }, () => ["i64", "i32"] as const).flat();
  return routine(`x87.${name}`, ["i32", ...parameters], "v128", (code, control, ...parts) => {
    const operands = Array.from({ length: count }, (_, slot) => new Extended(parts[2 * slot], parts[2 * slot + 1]));
    for (const operand of operands) refuseUnless(code, operand.isNormal);
    return rounded(code, control, body(code, ...operands));
  });
}

/** An angle as whole quarter turns and an exact rest. */
function reduced(code: FunctionBuilder, operand: Extended): { quadrant: Value; rest: Pair } {
  const angle = pairOf(code, operand);
  refuseUnless(code, angle.isWithin(LARGEST_ANGLE));
  const turns = op("f64.nearest", op("f64.mul", angle.high, f64(2 / Math.PI)));
  const { significand, exponent } = REDUCTION_HALF_PI;
  const lower = BigInt.asUintN(LOWER_HALF_BITS, significand);
  const steps = [significand - lower, lower].map((part) => Pair.of(fromInteger(part, exponent)).scaled(turns));
  return { quadrant: op("i32.trunc_sat_f64_s", turns), rest: angle.sub(steps[0]).sub(steps[1]) };
}

const sine = (x: Pair): Pair =>
  x.mul(negatedSquare(x).series((n) => inverse(factorial(2 * n + 1)), BOUND.angle * BOUND.angle));
const cosine = (x: Pair): Pair => negatedSquare(x).series((n) => inverse(factorial(2 * n)), BOUND.angle * BOUND.angle);

/** The sine of an angle that is this many quarter turns further on. */
function shiftedSine(name: string, turns: number): Routine {
  return elementary(name, 1, (code, angle) => {
    const { quadrant, rest } = reduced(code, angle);
    const shifted = code.pin(quadrant.add(turns));
    const [high, low] = [code.variable(f64(0)), code.variable(f64(0))];
    const x = new Pair(code.pin(rest.high), code.pin(rest.low));
    for (const [parity, part] of [sine, cosine].entries()) {
      code.when(shifted.and(1).eq(parity), () => {
        const value = part(x);
        high.set(value.high);
        low.set(value.low);
      });
    }
    return new Pair(high.get(), low.get()).negatedIf(shifted.and(2));
  });
}

export const CIRCULAR: Record<Circular, Routine> = {
  sine: shiftedSine("sine", 0),
  cosine: shiftedSine("cosine", 1),
  tangent: elementary("tangent", 1, (code, angle) => {
    const { quadrant, rest } = reduced(code, angle);
    const [rise, run, odd] = [sine(rest), cosine(rest), quadrant.and(1)];
    return Pair.either(odd, run, rise)
      .div(Pair.either(odd, rise, run))
      .negatedIf(odd);
  }),
};

export const EXPONENTIAL = elementary("exponential", 1, (code, x) => {
  refuseUnless(code, exponentOf(x).ltS(0));
  const power = pairOf(code, x).mul(Pair.of(LN_2));
  return power.mul(power.series((n) => inverse(factorial(n + 1)), BOUND.power));
});

/** `log2(1 + excess)`, by way of the inverse hyperbolic tangent. */
function logarithmNearOne(code: FunctionBuilder, excess: Pair): Pair {
  const z = excess.div(excess.add(whole(2)));
  refuseUnless(code, z.isWithin(BOUND.logarithm));
  const sum = z.mul(z).series(inverseOdd, BOUND.logarithm * BOUND.logarithm);
  return z.mul(Pair.of(LOG2_E).scaled(f64(2))).mul(sum);
}

export const LOGARITHM = elementary("logarithm", 2, (code, x, y) => {
  refuseUnless(code, x.sign.isZero());
  const halved = x.significand.gtU(i64(SQUARE_ROOT_OF_TWO));
  const fraction = logarithmNearOne(code, sizeAt(x, halved.negate()).sub(whole(1)));
  return new Pair(op("f64.convert_i32_s", exponentOf(x).add(halved))).add(fraction).mul(pairOf(code, y));
});

export const LOGARITHM_OF_SUCCESSOR = elementary("logarithmOfSuccessor", 2, (code, x, y) =>
  logarithmNearOne(code, pairOf(code, x)).mul(pairOf(code, y)),
);

export const ARCTANGENT = elementary("arctangent", 2, (code, x, y) => {
  const [run, rise, steep] = [sizeOf(code, x), sizeOf(code, y), x.isBelow(y)];
  const [long, short] = [Pair.either(steep, rise, run), Pair.either(steep, run, rise)];
  const diagonal = op("f64.gt", short.high, op("f64.mul", long.high, f64(Math.SQRT2 - 1)));
  const slope = Pair.either(diagonal, short.sub(long), short).div(Pair.either(diagonal, short.add(long), long));
  const small = slope.mul(negatedSquare(slope).series(inverseOdd, BOUND.tangent * BOUND.tangent));
  const inOctant = Pair.either(diagonal, Pair.of(quarterTurns(1, -1)).add(small), small);
  const inQuadrant = Pair.either(steep, Pair.of(quarterTurns(1)).sub(inOctant), inOctant);
  return Pair.either(x.sign, Pair.of(quarterTurns(2)).sub(inQuadrant), inQuadrant).negatedIf(y.sign);
});
