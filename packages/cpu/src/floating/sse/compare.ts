import type { Semantics } from "../../decode/row.ts";
import type { Builder } from "../../ir/builder.ts";
import { extract, integerShape } from "../../vector/operands.ts";
import { type Routine, routine } from "../../wasm/routine.ts";
import { i32, op, type Value } from "../../wasm/value.ts";
import { rarely } from "../rarely.ts";
import { compare, type Order } from "../soft/arithmetic.ts";
import { EXCEPTION } from "../soft/environment.ts";
import { encode } from "../soft/real.ts";
import { ORDER_FLAGS } from "../state.ts";
import { unvetted } from "./arithmetic.ts";
import { mindsDenormals, notices, readControl } from "./control.ts";
import { exact, type LaneLayout } from "./exact.ts";
import { type Lanes, PACKED_DOUBLE, PACKED_SINGLE, type Packed, type Scalar } from "./lanes.ts";

/** SSE comparisons. The host's answer is right for any operands; only exceptions and DAZ need the soft float. */

function defineNeedsSoftFloat(lanes: Packed): Routine {
  const { bits, precision } = lanes.format;
  const integers = integerShape(bits);
  return routine(
    `${lanes.shape}.compare`,
    ["i32", "i32", "v128", "v128"],
    "i32",
    (_code, control, signals, ...pair) => {
      const either = (test: (vector: Value) => Value): Value => lanes.any(lanes.or(test(pair[0]), test(pair[1])));
      const isQuiet = (vector: Value): Value =>
        op(`${integers}.shr_s`, op(`${integers}.shl`, vector, i32(bits - precision + 1)), i32(bits - 1));
      const invalid = signals.select(
        either((vector) => lanes.isNan(vector)),
        either((vector) => op("v128.andnot", lanes.isNan(vector), isQuiet(vector))),
      );
      const [denormal] = lanes.denormalDoubts(pair);
      return invalid.and(notices(control, EXCEPTION.INVALID)).or(denormal.and(mindsDenormals(control)));
    },
  );
}

const NEEDS_SOFT_FLOAT = { f32: defineNeedsSoftFloat(PACKED_SINGLE), f64: defineNeedsSoftFloat(PACKED_DOUBLE) };

const isUnordered = (lanes: Lanes, left: Value, right: Value): Value => lanes.or(lanes.isNan(left), lanes.isNan(right));
const layoutOf = ({ count, format }: Lanes): LaneLayout => ({
  count,
  operandBits: format.bits,
  resultBits: format.bits,
});

/** `signals` is 1 if a quiet NaN is invalid too. `softly` receives the operands as vectors. */
function screen(ir: Builder, lanes: Lanes, pair: Value[], signals: Value, softly: (pair: Value[]) => void): void {
  const control = readControl(ir);
  const nans =
    lanes.count === 1 ? pair.map((value) => lanes.isNan(value)) : [lanes.any(isUnordered(lanes, pair[0], pair[1]))];
  rarely(ir, [...nans, ...lanes.denormalDoubts(unvetted(lanes, control, pair))], () => {
    const vectors = pair.map((value) => lanes.toVector(value));
    ir.fallback(NEEDS_SOFT_FLOAT[lanes.laneType].call(control, signals, ...vectors), () => softly(vectors));
  });
}

/** COMIS and UCOMIS. */
export function compareIntoFlags(lanes: Scalar, signalling: boolean): Semantics {
  const { format } = lanes;
  const softly = exact(layoutOf(lanes), (environment, left, right) => {
    const order = compare(
      environment,
      environment.operand(format, left),
      environment.operand(format, right),
      signalling,
    );
    return BigInt(ORDER_FLAGS[order]);
  });
  return (ir, target, source) => {
    const [right, left] = [lanes.read(ir, source), lanes.read(ir, target)];
    screen(ir, lanes, [left, right], i32(Number(signalling)), ([first, second]) =>
      ir.flags.setAll(extract("i32x4", 0, softly(ir, first, second))),
    );
    const notLess = lanes.apply("ge", left, right);
    const notGreater = lanes.apply("le", left, right);
    ir.flags.setEach({ CF: notLess.isZero(), ZF: notLess.eq(notGreater), PF: notLess.or(notGreater).isZero() });
  };
}

/** By the low two bits of CMP's immediate. The third bit negates. */
const PREDICATES: readonly (readonly Order[])[] = [["equal"], ["less"], ["less", "equal"], ["unordered"]];
const NEGATED = 4;

export function compareIntoMask(lanes: Lanes): Semantics {
  const { format } = lanes;
  const softly = exact(layoutOf(lanes), (environment, left, right, predicate) => {
    const orders = PREDICATES[predicate & 3];
    const [first, second] = [environment.operand(format, left), environment.operand(format, right)];
    const holds = orders.includes(compare(environment, first, second, orders.includes("less")));
    return holds === ((predicate & NEGATED) === 0) ? BigInt.asUintN(format.bits, -1n) : 0n;
  });
  const packed = lanes.laneType === "f32" ? PACKED_SINGLE : PACKED_DOUBLE;
  return (ir, target, source, immediate) => {
    const [right, left] = [lanes.read(ir, source), lanes.read(ir, target)];
    const predicate = immediate.read();
    const [low, high] = [predicate.bit(0), predicate.bit(1)];
    screen(ir, lanes, [left, right], low.xor(high), ([first, second]) =>
      lanes.write(ir, target, lanes.fromVector(softly(ir, first, second, predicate))),
    );
    const [first, second] = [lanes.toVector(left), lanes.toVector(right)];
    const test = (name: string): Value => packed.apply(name, first, second);
    const mask = high.select(
      low.select(isUnordered(packed, first, second), test("le")),
      low.select(test("lt"), test("eq")),
    );
    lanes.write(ir, target, lanes.fromVector(predicate.and(NEGATED).select(op("v128.not", mask), mask)));
  };
}

/** MIN and MAX give the second operand unless the first wins outright. */
export function extreme(lanes: Lanes, name: "min" | "max"): Semantics {
  const { format } = lanes;
  const softly = exact(layoutOf(lanes), (environment, left, right) => {
    const [first, second] = [environment.operand(format, left), environment.operand(format, right)];
    const wins = compare(environment, first, second, true) === (name === "min" ? "less" : "greater");
    return encode(format, wins ? first : second);
  });
  return (ir, target, source) => {
    const [right, left] = [lanes.read(ir, source), lanes.read(ir, target)];
    screen(ir, lanes, [left, right], i32(1), ([first, second]) =>
      lanes.write(ir, target, lanes.fromVector(softly(ir, first, second))),
    );
    const winner = op(`${lanes.vectorShape}.p${name}`, lanes.toVector(right), lanes.toVector(left));
    lanes.write(ir, target, lanes.fromVector(winner));
  };
}
