import type { Semantics } from "../../decode/row.ts";
import type { Builder } from "../../ir/builder.ts";
import { VECTOR } from "../../state/architecture.ts";
import { MXCSR } from "../../state/layout.ts";
import type { Value } from "../../wasm/value.ts";
import { requireSse } from "../guards.ts";
import { EXCEPTION } from "../soft/environment.ts";
import { SSE_CONTROL } from "../state.ts";

/**
 * MXCSR. No fast path changes it. An exception is quiet when it is masked and its flag is already set, so that
 * raising it again changes nothing; an instruction that raises any other is left to the soft float.
 */

export const readControl = (ir: Builder): Value => ir.get(MXCSR, "i32");

const quietBits = (exceptions: number): number => exceptions | (exceptions << SSE_CONTROL.MASK_SHIFT);

/** 1 unless all these exceptions are quiet. */
export const notices = (control: Value, exceptions: number): Value =>
  control.and(quietBits(exceptions)).ne(quietBits(exceptions));

/** 1 unless an inexact result may simply be rounded as WebAssembly rounds it. */
export const mindsRounding = (control: Value): Value =>
  control.and(SSE_CONTROL.ROUNDING | quietBits(EXCEPTION.INEXACT)).ne(quietBits(EXCEPTION.INEXACT));

export const roundsDirected = (control: Value): Value => control.and(SSE_CONTROL.ROUNDING).ne(0);

/** 1 unless a denormal operand is a number like any other. */
export const mindsDenormals = (control: Value): Value =>
  control.and(SSE_CONTROL.DENORMALS_ARE_ZERO | quietBits(EXCEPTION.DENORMAL)).ne(quietBits(EXCEPTION.DENORMAL));

export function checkControl(ir: Builder, value: Value): void {
  ir.faultIf(value.and(~SSE_CONTROL.WRITABLE), VECTOR.GP);
}

export const ldmxcsr: Semantics = (ir, source) => {
  requireSse(ir);
  const value = source.read();
  checkControl(ir, value);
  ir.set(MXCSR, value);
};

export const stmxcsr: Semantics = (ir, target) => {
  requireSse(ir);
  target.write(readControl(ir));
};
