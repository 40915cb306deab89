import type { Semantics } from "../../decode/row.ts";
import type { Builder } from "../../ir/builder.ts";
import { CR0, VECTOR } from "../../state/architecture.ts";
import { CONTROL_0, MODE_BIT } from "../../state/layout.ts";
import { i32, type Value } from "../../wasm/value.ts";
import { deliverPending } from "../guards.ts";
import { ALL_EXCEPTIONS } from "../soft/environment.ts";
import {
  CONDITION_CODES,
  CONTROL,
  STATUS,
  STORED_STATUS,
  X87_CONTROL,
  X87_DATA_OFFSET,
  X87_INSTRUCTION_OFFSET,
  X87_INSTRUCTION_SELECTOR,
  X87_OCCUPIED,
  X87_STATUS,
  X87_TOP,
} from "../state.ts";

/** The x87 control and status words. */

export const statusWord = (ir: Builder): Value =>
  ir.get(X87_STATUS, "i32").or(ir.get(X87_TOP, "i32").shl(STATUS.TOP_SHIFT));

/** An exception is pending exactly while its flag is set and its mask is clear. */
export function loadControlAndStatus(ir: Builder, control: Value, status: Value): void {
  const unmasked = status.and(control.not()).and(ALL_EXCEPTIONS);
  ir.set(X87_CONTROL, control.and(CONTROL.WRITABLE).or(CONTROL.ALWAYS_SET));
  ir.set(X87_STATUS, status.and(STORED_STATUS).or(unmasked.select(STATUS.PENDING, 0)));
}

export const fwait: Semantics = (ir) => {
  ir.when(ir.inMode(MODE_BIT.TASK_SWITCHED), () => ir.faultIf(ir.get(CONTROL_0, "i32").and(CR0.MP), VECTOR.NM));
  deliverPending(ir);
};

export const fninit: Semantics = (ir) => {
  ir.set(X87_CONTROL, i32(CONTROL.AFTER_INITIALISE));
  for (const address of [X87_STATUS, X87_TOP, X87_OCCUPIED]) ir.set(address, i32(0));
  // The last of these covers both selectors and the opcode.
  for (const address of [X87_INSTRUCTION_OFFSET, X87_DATA_OFFSET, X87_INSTRUCTION_SELECTOR]) {
    ir.storeState("i64", address, 0, 0);
  }
};

export const fnclex: Semantics = (ir) => ir.set(X87_STATUS, ir.get(X87_STATUS, "i32").and(CONDITION_CODES));
export const fnstsw: Semantics = (ir, target) => target.write(statusWord(ir));
export const fnstcw: Semantics = (ir, target) => target.write(ir.get(X87_CONTROL, "i32"));

export const fldcw: Semantics = (ir, source) => {
  deliverPending(ir);
  loadControlAndStatus(ir, source.read(), ir.get(X87_STATUS, "i32"));
};
