import type { Semantics } from "../../decode/row.ts";
import type { Builder } from "../../ir/builder.ts";
import type { Operand } from "../../ir/operand.ts";
import { repeated, shuffle } from "../../vector/operands.ts";
import { i32, op, type Value } from "../../wasm/value.ts";
import { rarely } from "../rarely.ts";
import * as soft from "../soft/arithmetic.ts";
import { carefully, isRefusal, type Operator } from "./careful.ts";
import { mindsRounding, readControl, roundsDirected } from "./control.ts";
import { exact } from "./exact.ts";
import type { Lanes, Packed } from "./lanes.ts";

/** SSE arithmetic in three steps: the host's own result if all is ordinary, else `carefully`, else the soft float. */

const SOFT: Record<Operator, soft.Operation> = {
  add: soft.add,
  sub: soft.subtract,
  mul: soft.multiply,
  div: soft.divide,
  sqrt: soft.squareRoot,
};

/** Earlier results, each with the MXCSR under which it is known to need no test for denormals. */
const vetted = new WeakMap<Value, { readonly lanes: Lanes; readonly control: Value }>();

/** The operands that must still be tested for denormals. */
export function unvetted(lanes: Lanes, control: Value, operands: readonly Value[]): Value[] {
  return [...new Set(operands)].filter((operand) => {
    const known = vetted.get(operand);
    return known?.control !== control || known.lanes !== lanes;
  });
}

function rightlyZero(lanes: Lanes, operator: Operator, left: Value, right: Value): Value | undefined {
  if (operator === "add" || operator === "sub") return undefined;
  return operator === "mul" ? lanes.or(lanes.isZero(left), lanes.isZero(right)) : lanes.isZero(left);
}

/** A quick test for programs that compute with whole numbers, and so never make the inexact flag sticky. */
function mayBeInexact(lanes: Lanes, operator: Operator, result: Value, left: Value, right: Value): Value {
  if (operator === "mul") return lanes.anyIsLong(left, right);
  if (operator !== "add" && operator !== "sub") return i32(1);
  const addend = operator === "add" ? right : lanes.apply("neg", right);
  const lost = (one: Value, other: Value): Value => lanes.apply("ne", lanes.apply("sub", result, one), other);
  return lanes.any(lanes.or(lost(left, addend), lost(addend, left)));
}

type Compute = (ir: Builder, target: Operand, left: Value, right: Value) => void;

function operation(lanes: Lanes, operator: Operator): Compute {
  const { format, count } = lanes;
  const softly = exact({ count, operandBits: format.bits, resultBits: format.bits }, (environment, left, right) => {
    const real = SOFT[operator](environment, environment.operand(format, left), environment.operand(format, right));
    return environment.result(format, real);
  });
  return (ir, target, left, right) => {
    const control = readControl(ir);
    const host = ir.code.pin(operator === "sqrt" ? lanes.apply(operator, left) : lanes.apply(operator, left, right));
    const result = ir.code.variable(host);
    const doubts = [
      [mindsRounding(control), mayBeInexact(lanes, operator, host, left, right).or(roundsDirected(control))],
      ...lanes.rangeDoubts(unvetted(lanes, control, [left, right]), host, rightlyZero(lanes, operator, left, right)),
    ];
    rarely(ir, doubts, () => {
      const second = carefully(lanes, operator, control, left, right);
      result.set(second);
      ir.fallback(isRefusal(lanes, second), () =>
        lanes.write(ir, target, lanes.fromVector(softly(ir, lanes.toVector(left), lanes.toVector(right)))),
      );
    });
    const value = result.get();
    vetted.set(value, { lanes, control });
    lanes.write(ir, target, value);
  };
}

export function arithmetic(lanes: Lanes, operator: Operator): Semantics {
  const compute = operation(lanes, operator);
  return (ir, target, source) => {
    const right = lanes.read(ir, source);
    compute(ir, target, operator === "sqrt" ? right : lanes.read(ir, target), right);
  };
}

/** HADD and HSUB combine neighbouring lanes. */
export function horizontal(lanes: Packed, operator: "add" | "sub"): Semantics {
  const compute = operation(lanes, operator);
  return (ir, target, source) => {
    const [second, first] = [lanes.read(ir, source), lanes.read(ir, target)];
    const everyOther = (start: number): Value => {
      const numbers = Array.from({ length: lanes.count }, (_, lane) => 2 * lane + start);
      return shuffle(lanes.format.bits, numbers, first, second);
    };
    compute(ir, target, everyOther(0), everyOther(1));
  };
}

/** ADDSUB subtracts in the even lanes, by adding the negation. A NaN keeps its sign. */
export function addSubtract(lanes: Packed): Semantics {
  const compute = operation(lanes, "add");
  const { bits } = lanes.format;
  return (ir, target, source) => {
    const right = lanes.read(ir, source);
    const evenSigns = repeated(2 * bits, 1n << BigInt(bits - 1));
    const signed = op("v128.xor", right, op("v128.andnot", evenSigns, lanes.isNan(right)));
    compute(ir, target, lanes.read(ir, target), signed);
  };
}
