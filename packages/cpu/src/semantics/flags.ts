import type { Semantics } from "../decode/row.ts";
import type { Builder } from "../ir/builder.ts";
import { ARITHMETIC_FLAGS, FLAG, RAX, VECTOR } from "../state/architecture.ts";
import { CONTROL_FLAGS, INTERRUPT_LINE, INTERRUPT_SHADOW, PRIVILEGE, registerAddress } from "../state/layout.ts";
import { popFlags, setInterruptFlag } from "../system/control.ts";
import { i32, op, type Value } from "../wasm/value.ts";
import { peek, pushValue } from "./stack.ts";

/** Instructions that work on RFLAGS itself. */

const AH = i32(registerAddress(RAX) + 1);
const control = (ir: Builder): Value => ir.get(CONTROL_FLAGS, "i32");
const unprivileged = (ir: Builder): Value => ir.get(PRIVILEGE, "i32").ne(0);

export const clc: Semantics = (ir) => ir.flags.override({ CF: i32(0) });
export const stc: Semantics = (ir) => ir.flags.override({ CF: i32(1) });
export const cmc: Semantics = (ir) => ir.flags.override({ CF: ir.flags.get("CF").xor(1) });
export const cld: Semantics = (ir) => ir.set(CONTROL_FLAGS, control(ir).and(~FLAG.DF));
export const std: Semantics = (ir) => ir.set(CONTROL_FLAGS, control(ir).or(FLAG.DF));
export const salc: Semantics = (ir) => ir.writeRegister(RAX, ir.flags.get("CF").negate(), 8);
export const lahf: Semantics = (ir) => ir.writeRegisterAt(AH, 8, ir.flags.all().or(FLAG.ALWAYS_SET));
export const sahf: Semantics = (ir) => ir.flags.setAll(ir.readRegisterAt(AH, 8).or(ir.flags.get("OF").mul(FLAG.OF)));

export const cli: Semantics = (ir) => {
  ir.fallback(unprivileged(ir), () => ir.call(setInterruptFlag, 0));
  ir.set(CONTROL_FLAGS, control(ir).and(~FLAG.IF));
};

export const sti: Semantics = (ir) => {
  ir.fallback(unprivileged(ir).or(ir.get(INTERRUPT_LINE, "i32")), () => ir.call(setInterruptFlag, 1));
  const { now } = ir;
  const next = op("f64.add", now, now.like(1));
  ir.set(INTERRUPT_SHADOW, control(ir).and(FLAG.IF).select(ir.get(INTERRUPT_SHADOW, "f64"), next));
  ir.set(CONTROL_FLAGS, control(ir).or(FLAG.IF));
};

/** In virtual-8086 mode, the instructions that show or change IF need IOPL 3. */
export function requireVirtualIoPrivilege(ir: Builder): void {
  const flags = control(ir);
  ir.faultIf(flags.and(FLAG.VM).ne(0).and(flags.and(FLAG.IOPL).ne(FLAG.IOPL)), VECTOR.GP);
}

export const pushf: Semantics = (ir) => {
  requireVirtualIoPrivilege(ir);
  pushValue(ir, control(ir).and(~FLAG.VM).or(ir.flags.all()).truncate(ir.size));
};

export const popf: Semantics = (ir) => {
  requireVirtualIoPrivilege(ir);
  const { value, release } = peek(ir);
  const flags = value.toI32();
  const plain = unprivileged(ir).select(FLAG.DF, FLAG.DF | FLAG.IF);
  const changed = flags.xor(control(ir)).truncate(Math.min(ir.size, 32));
  ir.fallback(changed.and(plain.or(ARITHMETIC_FLAGS).not()).or(ir.get(INTERRUPT_LINE, "i32")), () => {
    ir.call(popFlags, value, ir.size / 8);
    release();
  });
  ir.set(CONTROL_FLAGS, control(ir).xor(changed.and(plain)));
  ir.flags.setAll(flags);
  release();
};
