import type { Semantics } from "../decode/row.ts";
import type { Address, Builder } from "../ir/builder.ts";
import { MemoryOperand } from "../ir/operand.ts";
import { RBP, RSP, SS } from "../state/architecture.ts";
import { registerAddress } from "../state/layout.ts";
import { i32, type Value } from "../wasm/value.ts";

const onStack = (ir: Builder, pointer: Value): Address => ({ segment: i32(SS), offset: pointer.and(ir.stackMask) });

export function pushValue(ir: Builder, value: Value): void {
  const pointer = ir.readRegister(RSP, 64).sub(ir.size / 8);
  ir.store(onStack(ir, pointer), ir.size, value);
  ir.writeMasked(RSP, ir.stackMask, pointer);
}

/** Reads the top of the stack. Nothing changes until `release`, so that the instruction may still fault. */
export function peek(ir: Builder, pointer = ir.readRegister(RSP, 64)): { value: Value; release(extra?: Value): void } {
  return {
    value: ir.load(onStack(ir, pointer), ir.size),
    release: (extra) => ir.writeMasked(RSP, ir.stackMask, pointer.add(ir.size / 8).add(extra ?? 0)),
  };
}

export const push: Semantics = (ir, source) => pushValue(ir, source.read());

export const pop: Semantics = (ir, target) => {
  const { value, release } = peek(ir);
  if (!target.isMemory) {
    release();
    target.write(value);
    return;
  }
  // The address is formed as if RSP had moved already.
  const moved = ir
    .field("base")
    .eq(registerAddress(RSP))
    .mul(ir.size / 8);
  new MemoryOperand(ir, target.spec, target.address.offset.add(moved.toI64()).and(ir.field("addressMask"))).write(
    value,
  );
  release();
};

export const leave: Semantics = (ir) => {
  const { value, release } = peek(ir, ir.readRegister(RBP, 64));
  release();
  ir.writeRegister(RBP, value);
};
