import type { Semantics } from "../../decode/row.ts";
import { i32 } from "../../wasm/value.ts";
import { EXTENDED, encode, INDEFINITE } from "../soft/real.ts";
import { ALL_OCCUPIED, CONDITION_CODES, STACK_DEPTH, STATUS } from "../state.ts";
import { either } from "./extended.ts";
import { Stack } from "./stack.ts";
import { withUnit } from "./unit.ts";

/** Moves within the x87 stack. They take any bits as they are, so their helpers see only stack faults. */

const faultyDuplicate = withUnit((unit, slot) => {
  const bits = unit.bits(Number(slot));
  unit.checkRoom();
  unit.push();
  unit.setBits(0, bits);
});

export const duplicate: Semantics = (ir, source) => {
  const stack = new Stack(ir);
  const value = stack.read(source.read());
  stack.needRoom();
  stack.fallback(i32(0), () => ir.call(faultyDuplicate, source.read()));
  stack.push(value);
  stack.report();
};

/** One undocumented encoding of FSTP only pops if ST(0) is empty. */
export function copy(pops: number, ifEmpty?: "onlyPop"): Semantics {
  const helper = withUnit((unit, slot) => {
    if (!ifEmpty) unit.setBits(Number(slot), unit.bits(0));
    unit.pop(pops);
  });
  return (ir, target) => {
    const stack = new Stack(ir);
    const [slot, value] = [target.read(), stack.read(0)];
    stack.fallback(i32(0), () => ir.call(helper, slot));
    stack.write(slot, value);
    stack.setOccupied(stack.occupied.or(i32(1).shl(slot)));
    stack.report();
    stack.pop(pops);
  };
}

const faultyExchange = withUnit((unit, slot) => {
  const [top, other] = [unit.bits(0), unit.bits(Number(slot))];
  unit.setBits(0, other);
  unit.setBits(Number(slot), top);
});

export const fxch: Semantics = (ir, operand) => {
  const stack = new Stack(ir);
  const slot = operand.read();
  const [top, other] = [stack.read(0), stack.read(slot)];
  stack.fallback(i32(0), () => ir.call(faultyExchange, slot));
  stack.write(0, other);
  stack.write(slot, top);
  stack.report();
};

const faultyMove = withUnit((unit, slot) => {
  unit.bits(0);
  unit.bits(Number(slot));
  unit.setBits(0, encode(EXTENDED, INDEFINITE));
});

/** `condition` is as in the low four bits of Jcc. */
export const fcmov =
  (condition: number): Semantics =>
  (ir, source) => {
    const stack = new Stack(ir);
    const [top, other] = [stack.read(0), stack.read(source.read())];
    stack.fallback(i32(0), () => ir.call(faultyMove, source.read()));
    stack.write(0, either(ir.flags.condition(condition), other, top));
  };

export const free =
  (pops: number): Semantics =>
  (ir, operand) => {
    const stack = new Stack(ir);
    stack.record();
    stack.setOccupied(stack.occupied.and(i32(1).shl(operand.read()).not()));
    stack.report();
    stack.pop(pops);
  };

/** FINCSTP and FDECSTP. */
export const rotate =
  (by: 1 | -1): Semantics =>
  (ir) => {
    const stack = new Stack(ir);
    const twice = stack.occupied.mul(0x101);
    stack.record();
    stack.moveTop(by);
    stack.setOccupied(twice.shrU(by & (STACK_DEPTH - 1)).and(ALL_OCCUPIED));
    stack.report();
  };

export const fnop: Semantics = (ir) => new Stack(ir).record();

const CLASS = {
  UNSUPPORTED: 0,
  NAN: STATUS.C0,
  NORMAL: STATUS.C2,
  INFINITE: STATUS.C2 | STATUS.C0,
  ZERO: STATUS.C3,
  EMPTY: STATUS.C3 | STATUS.C0,
  DENORMAL: STATUS.C3 | STATUS.C2,
} as const;

export const fxam: Semantics = (ir) => {
  const stack = new Stack(ir);
  const top = stack.peek(0);
  const withIntegerBit = top.isNormal.select(CLASS.NORMAL, top.isInfinite.select(CLASS.INFINITE, CLASS.NAN));
  const large = top.significand.ltS(0).select(withIntegerBit, CLASS.UNSUPPORTED);
  const kind = top.exponent.select(large, top.isZero.select(CLASS.ZERO, CLASS.DENORMAL));
  stack.record();
  stack.report(stack.occupied.and(1).select(kind, CLASS.EMPTY).or(top.sign.select(STATUS.C1, 0)), CONDITION_CODES);
};
