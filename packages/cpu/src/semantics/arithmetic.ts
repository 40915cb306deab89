import type { Semantics } from "../decode/row.ts";
import type { Builder } from "../ir/builder.ts";
import { OPERATION } from "../ir/flag-record.ts";
import type { Value } from "../wasm/value.ts";

/** Addition, subtraction and logic. */

type Operation = (ir: Builder, bits: number, left: Value, right: Value) => Value;

const binary =
  (operation: Operation): Semantics =>
  (ir, target, source) => {
    const right = source.read();
    target.modify((left) => operation(ir, target.bits, left, right));
  };

const flagsOnly =
  (operation: Operation): Semantics =>
  (ir, left, right) => {
    operation(ir, left.bits, left.read(), right.read());
  };

export const sum: Operation = (ir, bits, left, right) => {
  ir.flags.from(OPERATION.ADD, bits, left, right);
  return left.add(right);
};

export const difference: Operation = (ir, bits, left, right) => {
  ir.flags.from(OPERATION.SUBTRACT, bits, left, right);
  return left.sub(right);
};

const logic =
  (combine: (left: Value, right: Value) => Value): Operation =>
  (ir, bits, left, right) => {
    const result = combine(left, right);
    ir.flags.fromResult(bits, result);
    return result;
  };

const conjunction = logic((left, right) => left.and(right));

const withCarry =
  (subtracts: boolean): Operation =>
  (ir, bits, left, right) => {
    const carry = ir.flags.get("CF").truncate(bits === 64 ? 64 : 32);
    const result = subtracts ? left.sub(right).sub(carry) : left.add(right).add(carry);
    const operands = left.xor(right);
    // Bit n of `carries` is the carry into position n; OF says whether the top position passes on something else.
    const carries = operands.xor(result);
    const overflows = (subtracts ? operands : operands.not()).and(left.xor(result));
    const given = { CF: carries.xor(overflows).bit(bits - 1), OF: overflows.bit(bits - 1) };
    ir.flags.from(OPERATION.WITH_CARRY, bits, result, operands, given);
    return result;
  };

export const add = binary(sum);
export const adc = binary(withCarry(false));
export const sub = binary(difference);
export const sbb = binary(withCarry(true));
export const and = binary(conjunction);
export const or = binary(logic((left, right) => left.or(right)));
export const xor = binary(logic((left, right) => left.xor(right)));
export const cmp = flagsOnly(difference);
export const test = flagsOnly(conjunction);

const step =
  (operation: number, amount: number): Semantics =>
  (ir, target) =>
    target.modify((value) => {
      ir.flags.from(operation, target.bits, value, value.like(1), { CF: ir.flags.get("CF") });
      return value.add(amount);
    });

export const inc = step(OPERATION.ADD, 1);
export const dec = step(OPERATION.SUBTRACT, -1);
export const not: Semantics = (_ir, target) => target.modify((value) => value.not());
export const neg: Semantics = (ir, target) =>
  target.modify((value) => difference(ir, target.bits, value.like(0), value));
