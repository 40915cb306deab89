import type { Semantics } from "../decode/row.ts";
import type { Builder } from "../ir/builder.ts";
import { RCX, VECTOR } from "../state/architecture.ts";
import { i32, type Value } from "../wasm/value.ts";
import { peek, pushValue } from "./stack.ts";

/** Near control transfers. */

const pushReturnAddress = (ir: Builder): void => pushValue(ir, ir.field("nextIp").truncate(ir.size));

function checkedTarget(ir: Builder, value: Value): Value {
  const target = value.toI64();
  if (ir.size === 64) ir.faultIf(target.shl(16).shrS(16).ne(target), VECTOR.GP);
  else ir.checkTarget(target);
  return target;
}

function branch(ir: Builder, flow: "jump" | "call" | "branch", target: Value, condition = i32(1)): void {
  if (ir.size < 64) ir.checkTarget(target, condition);
  ir.ending = { flow, target, condition };
}

export const jmp: Semantics = (ir, target) => branch(ir, "jump", target.read());

export const jcc =
  (code: number): Semantics =>
  (ir, target) =>
    branch(ir, "branch", target.read(), ir.flags.condition(code));

export const jrcxz: Semantics = (ir, target) =>
  branch(ir, "branch", target.read(), ir.readRegister(RCX, 64).and(ir.field("addressMask")).isZero());

/** LOOP, or with a condition code LOOPE and LOOPNE. */
export const loop =
  (code?: number): Semantics =>
  (ir, target) => {
    const mask = ir.field("addressMask");
    const count = ir.readRegister(RCX, 64).sub(1);
    const more = count.and(mask).ne(0);
    branch(ir, "branch", target.read(), code === undefined ? more : more.and(ir.flags.condition(code)));
    ir.writeMasked(RCX, mask, count);
  };

export const call: Semantics = (ir, target) => {
  branch(ir, "call", target.read());
  pushReturnAddress(ir);
};

export const jmpIndirect: Semantics = (ir, source) => {
  ir.ending = { flow: "indirectJump", target: checkedTarget(ir, source.read()) };
};

export const callIndirect: Semantics = (ir, source) => {
  ir.ending = { flow: "indirectCall", target: checkedTarget(ir, source.read()) };
  pushReturnAddress(ir);
};

export const ret: Semantics = (ir, argumentBytes) => {
  const { value, release } = peek(ir);
  ir.ending = { flow: "return", target: checkedTarget(ir, value) };
  release(argumentBytes?.read().toI64());
};
