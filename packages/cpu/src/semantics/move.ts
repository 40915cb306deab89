import type { Semantics } from "../decode/row.ts";
import type { Builder } from "../ir/builder.ts";
import { FLAG, RAX, RBX, RCX, RDX, VECTOR } from "../state/architecture.ts";
import { registerAddress } from "../state/layout.ts";
import { i32, type Value } from "../wasm/value.ts";
import { difference, sum } from "./arithmetic.ts";

/** Moves, conversions and exchanges. */

/** When the condition fails the whole register is kept, which a 32-bit write of its old value would not do. */
export function writeIf(ir: Builder, condition: Value, register: Value, bits: number, value: Value): void {
  const width = bits === 32 ? 64 : bits;
  ir.writeRegisterAt(register, width, condition.select(value.truncate(width), ir.readRegisterAt(register, width)));
}

export const nop: Semantics = () => {};
export const mov: Semantics = (_ir, target, source) => target.write(source.read());
export const movzx: Semantics = (_ir, target, source) =>
  target.write(source.read().truncate(Math.max(target.bits, 32)));
export const movsx: Semantics = (_ir, target, source) =>
  target.write(source.read().signExtend(source.bits, target.bits === 64 ? "i64" : "i32"));
export const lea: Semantics = (_ir, target, source) => target.write(source.address.offset.truncate(target.bits));

export const cmov =
  (code: number): Semantics =>
  (ir, target, source) => {
    const value = source.read();
    target.modify((old) => ir.flags.condition(code).select(value, old));
  };

export const setcc =
  (code: number): Semantics =>
  (ir, target) =>
    target.write(ir.flags.condition(code));

export const cbw: Semantics = (ir) =>
  ir.writeRegister(RAX, ir.readRegister(RAX, ir.size / 2).signExtend(ir.size / 2, ir.size === 64 ? "i64" : "i32"));

export const cwd: Semantics = (ir) => ir.writeRegister(RDX, ir.readRegister(RAX).signExtend(ir.size).shrS(63));

export const xlat: Semantics = (ir) => {
  const offset = ir.readRegister(RBX, 64).add(ir.readRegister(RAX, 8).toI64()).and(ir.field("addressMask"));
  ir.writeRegister(RAX, ir.load({ segment: ir.field("segment"), offset }, 8), 8);
};

export const xchg: Semantics = (_ir, first, second) =>
  first.modify((value) => {
    const other = second.read();
    second.write(value);
    return other;
  });

export const xadd: Semantics = (ir, target, source) =>
  target.modify((value) => {
    const result = sum(ir, target.bits, value, source.read());
    source.write(value);
    return result;
  });

export const cmpxchg: Semantics = (ir, target, source) => {
  const { bits } = target;
  const [expected, replacement] = [ir.readRegister(RAX, bits), source.read()];
  const compare = (found: Value): Value => {
    difference(ir, bits, expected, found);
    writeIf(ir, expected.ne(found), i32(registerAddress(RAX)), bits, found);
    return expected.eq(found);
  };
  if (target.isMemory) target.modify((found) => compare(found).select(replacement, found));
  else writeIf(ir, compare(target.read()), target.location, bits, replacement);
};

/** CMPXCHG8B, and with REX.W CMPXCHG16B. */
export const cmpxchgPair: Semantics = (ir, target) => {
  const bits = ir.size === 64 ? 64 : 32;
  const storage = bits === 64 ? "i64" : "i32";
  if (bits === 64) ir.requireAlignment(target.address, 16);
  const pointer = ir.locate(target.address, bits / 4, "modify");
  const [low, high] = [ir.code.load(storage, pointer), ir.code.load(storage, pointer, bits / 8)];
  const equal = low.eq(ir.readRegister(RAX, bits)).and(high.eq(ir.readRegister(RDX, bits)));
  ir.writeAt(pointer, () => {
    ir.code.store(storage, pointer, 0, equal.select(ir.readRegister(RBX, bits), low));
    ir.code.store(storage, pointer, bits / 8, equal.select(ir.readRegister(RCX, bits), high));
  });
  writeIf(ir, equal.isZero(), i32(registerAddress(RAX)), bits, low);
  writeIf(ir, equal.isZero(), i32(registerAddress(RDX)), bits, high);
  ir.flags.setAll(ir.flags.all().and(~FLAG.ZF).or(equal.select(FLAG.ZF, 0)));
};

export const bound: Semantics = (ir, index, limits) => {
  const { bits } = index;
  const both = ir.load(limits.address, 2 * bits);
  const value = index.read().signExtend(bits);
  const [lowest, highest] = [both.signExtend(bits, "i32"), both.shrU(bits).signExtend(bits, "i32")];
  ir.faultIf(value.ltS(lowest).or(value.gtS(highest)), VECTOR.BR);
};
