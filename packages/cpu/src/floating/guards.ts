import type { Builder } from "../ir/builder.ts";
import { CR0, VECTOR } from "../state/architecture.ts";
import { CONTROL_0, MODE_BIT } from "../state/layout.ts";
import { rarely } from "./rarely.ts";
import { STATUS, X87_STATUS } from "./state.ts";

/** The faults that come before an instruction of each unit does anything. */

export function requireX87(ir: Builder): void {
  ir.faultIf(ir.mode.and(MODE_BIT.FPU_EMULATED | MODE_BIT.TASK_SWITCHED), VECTOR.NM);
}

export function requireMmx(ir: Builder): void {
  ir.faultIf(ir.mode.and(MODE_BIT.FPU_EMULATED), VECTOR.UD);
  requireX87(ir);
}

export function requireSse(ir: Builder): void {
  ir.faultIf(ir.mode.and(MODE_BIT.FPU_EMULATED | MODE_BIT.SSE_ENABLED).ne(MODE_BIT.SSE_ENABLED), VECTOR.UD);
  requireX87(ir);
}

/**
 * An unmasked x87 exception is delivered by the next x87 or MMX instruction that waits. Without CR0.NE that is the
 * board's job, and this processor carries on as if the board held IGNNE#.
 */
export function deliverPending(ir: Builder): void {
  const pending = ir.get(X87_STATUS, "i32").and(STATUS.PENDING);
  rarely(ir, [pending], () => ir.faultIf(ir.get(CONTROL_0, "i32").and(CR0.NE), VECTOR.MF));
}
