import type { Semantics } from "../../decode/row.ts";
import type { Routine } from "../../wasm/routine.ts";
import { i32 } from "../../wasm/value.ts";
import * as soft from "../soft/arithmetic.ts";
import { EXTENDED, encode, type Real } from "../soft/real.ts";
import { roundToIntegral } from "../soft/round.ts";
import { CONDITION_CODES, ORDER_FLAGS, ORDER_TO_CONDITION_SHIFT } from "../state.ts";
import { Extended, SIGN } from "./extended.ts";
import { ADD, COMPARE, DIVIDE, MULTIPLY, SQUARE_ROOT } from "./integer-arithmetic.ts";
import { REFUSED, statusOf, TO_INTEGRAL } from "./rounding.ts";
import type { Source } from "./sources.ts";
import { Stack } from "./stack.ts";
import { type Unit, withUnit } from "./unit.ts";

/** The x87 arithmetic and comparisons that have a fast path. */

const OPERATIONS = {
  add: { fast: ADD, softly: soft.add },
  sub: { fast: ADD, softly: soft.subtract },
  mul: { fast: MULTIPLY, softly: soft.multiply },
  div: { fast: DIVIDE, softly: soft.divide },
};

export interface Arithmetic {
  readonly operation: keyof typeof OPERATIONS;
  /** ST(0) is the right operand rather than the left. */
  readonly topIsRight: boolean;
  /** The result replaces the source, which is a register, rather than ST(0). */
  readonly intoSource?: boolean;
  readonly pops?: number;
}

export function arithmetic(source: Source, { operation, topIsRight, intoSource, pops = 0 }: Arithmetic): Semantics {
  const { fast, softly } = OPERATIONS[operation];
  const ordered = <Item>(top: Item, other: Item): [Item, Item] => (topIsRight ? [other, top] : [top, other]);
  const helper = withUnit((unit, raw) => {
    const result = softly(unit, ...ordered(unit.read(0), source.decode(unit, raw)));
    unit.write(intoSource ? Number(raw) : 0, result, unit.precision);
    unit.pop(pops);
  });
  return (ir, operand) => {
    const stack = new Stack(ir, operand);
    const { value, unusual, raw } = source.fetch(stack, operand);
    const [left, right] = ordered(stack.read(0), value);
    const head = operation === "sub" ? right.head.xor(SIGN) : right.head;
    const result = fast.call(stack.control, ...left.parts, right.significand, head);
    const status = statusOf(result);
    stack.fallback(status.and(REFUSED).or(unusual), () => ir.call(helper, raw));
    stack.write(intoSource ? raw : 0, result);
    stack.report(status);
    stack.pop(pops);
  };
}

/** Replaces ST(0). `cleared` is as for `Stack.report`. */
export function unary(fast: Routine, softly: (unit: Unit, value: Real) => void, cleared?: number): Semantics {
  const helper = withUnit((unit) => softly(unit, unit.read(0)));
  return (ir) => {
    const stack = new Stack(ir);
    const result = fast.call(stack.control, ...stack.read(0).parts);
    const status = statusOf(result);
    stack.fallback(status.and(REFUSED), () => ir.call(helper));
    stack.write(0, result);
    stack.report(status, cleared);
  };
}

export const fsqrt = unary(SQUARE_ROOT, (unit, value) => unit.write(0, soft.squareRoot(unit, value), unit.precision));

export const frndint = unary(TO_INTEGRAL, (unit, value) => {
  const number = soft.convert(unit, value);
  if (!unit.blocked) unit.setBits(0, encode(EXTENDED, roundToIntegral(unit, number)));
});

const topIsEmpty = withUnit((unit) => unit.setBits(0, unit.bits(0)));

/** FCHS and FABS touch only the sign, whatever the number is. */
export const changeSign =
  (change: "negate" | "clear"): Semantics =>
  (ir) => {
    const stack = new Stack(ir);
    const { significand, head } = stack.read(0);
    stack.fallback(i32(0), () => ir.call(topIsEmpty));
    stack.write(0, new Extended(significand, change === "negate" ? head.xor(SIGN) : head.and(~SIGN)));
    stack.report();
  };

export interface Comparison {
  /** A quiet NaN is no invalid operand. */
  readonly quiet?: boolean;
  /** The result goes to RFLAGS rather than to the condition codes. */
  readonly intoFlags?: boolean;
  readonly pops?: number;
}

export function compare(source: Source, { quiet, intoFlags, pops = 0 }: Comparison = {}): Semantics {
  const helper = withUnit((unit, raw) => {
    const order = ORDER_FLAGS[soft.compare(unit, unit.read(0), source.decode(unit, raw), !quiet)];
    if (intoFlags) unit.keepC1();
    else unit.setConditions(CONDITION_CODES, order << ORDER_TO_CONDITION_SHIFT);
    unit.pop(pops);
    return BigInt(order);
  });
  return (ir, operand) => {
    const stack = new Stack(ir, operand);
    const { value, unusual, raw } = source.fetch(stack, operand);
    const order = COMPARE.call(...stack.read(0).parts, ...value.parts);
    stack.fallback(order.and(REFUSED).or(unusual), () => {
      const softOrder = ir.call(helper, raw);
      if (intoFlags) ir.flags.setAll(softOrder.toI32());
    });
    if (intoFlags) ir.flags.setAll(order);
    else stack.report(order.shl(ORDER_TO_CONDITION_SHIFT), CONDITION_CODES);
    stack.pop(pops);
  };
}
