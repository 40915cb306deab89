import type { Semantics } from "../decode/row.ts";
import type { Builder, Helper } from "../ir/builder.ts";
import { CR4, RAX, RCX, RDX, VECTOR } from "../state/architecture.ts";
import { CONTENDED, CONTROL_0, CONTROL_4, MODE_BIT, PRIVILEGE, TSC_OFFSET } from "../state/layout.ts";
import { invalidatePage, loadMachineStatus } from "../system/control.ts";
import type { Core } from "../system/core.ts";
import { identify } from "../system/cpuid.ts";
import { softwareInterrupt } from "../system/exceptions.ts";
import { Fault } from "../system/fault.ts";
import { readMsr, writeMsr } from "../system/msr.ts";
import { readPort, writePort } from "../system/ports.ts";
import { returnFromInterrupt } from "../system/returns.ts";
import { enterFrame } from "../system/stack.ts";
import { op, type Value } from "../wasm/value.ts";
import { requireVirtualIoPrivilege } from "./flags.ts";
import { requireSupervisor, writeWord } from "./segment.ts";

/** System instructions: mostly the glue between operands and the helpers in system/. */

/** The whole instruction is a helper, which is told the operand size in bytes. */
export const performs =
  (helper: Helper): Semantics =>
  (ir) =>
    ir.call(helper, ir.size / 8);

function raise(_core: Core, vector: bigint): void {
  throw new Fault(Number(vector));
}

export const raises =
  (vector: number): Semantics =>
  (ir) =>
    ir.call(raise, vector);

function writePair(ir: Builder, value: Value): void {
  ir.writeRegister(RAX, value.toI32(), 32);
  ir.writeRegister(RDX, value.shrU(32).toI32(), 32);
}

export const int: Semantics = (ir, vector) => {
  requireVirtualIoPrivilege(ir);
  ir.call(softwareInterrupt, vector.read(), 1);
};
export const int1: Semantics = (ir) => ir.call(softwareInterrupt, VECTOR.DB, 0);
export const int3: Semantics = (ir) => ir.call(softwareInterrupt, VECTOR.BP, 1);
export const into: Semantics = (ir) => ir.fallback(ir.flags.get("OF"), () => ir.call(softwareInterrupt, VECTOR.OF, 1));
export const iret: Semantics = (ir) => {
  requireVirtualIoPrivilege(ir);
  ir.call(returnFromInterrupt, ir.size / 8);
};

export const enter: Semantics = (ir, localBytes, nesting) =>
  ir.call(enterFrame, ir.size / 8, localBytes.read(), nesting.read());

export const portIn: Semantics = (ir, target, port) =>
  target.write(ir.call(readPort, port.read(), target.bits / 8).toI32());
export const portOut: Semantics = (ir, port, source) => ir.call(writePort, port.read(), source.bits / 8, source.read());

export const cpuid: Semantics = (ir) => ir.call(identify, ir.readRegister(RAX, 32));
export const rdmsr: Semantics = (ir) => writePair(ir, ir.call(readMsr, ir.readRegister(RCX, 32)));
export const wrmsr: Semantics = (ir) => {
  const value = ir.readRegister(RDX, 64).shl(32).or(ir.readRegister(RAX, 32).toI64());
  ir.call(writeMsr, ir.readRegister(RCX, 32), value);
};

export const rdtsc: Semantics = (ir) => {
  ir.faultIf(ir.get(CONTROL_4, "i32").and(CR4.TSD).mul(ir.get(PRIVILEGE, "i32")), VECTOR.GP);
  writePair(ir, op("i64.trunc_sat_f64_s", ir.now).add(ir.get(TSC_OFFSET, "i64")));
};

/** Control and debug registers move 64 bits in 64-bit mode and otherwise 32, whatever the prefixes. */
const atModeWidth = (ir: Builder, value: Value): Value =>
  ir.inMode(MODE_BIT.CODE_64).select(value, value.and(0xffffffff));

export const movFromSystem =
  (read: Helper): Semantics =>
  (ir, target, register) =>
    target.write(atModeWidth(ir, ir.call(read, register.read())));

export const movToSystem =
  (write: Helper): Semantics =>
  (ir, register, source) =>
    ir.call(write, register.read(), atModeWidth(ir, source.read()));

export const smsw: Semantics = (ir, target) => writeWord(ir, target, ir.get(CONTROL_0, "i32"));
export const lmsw: Semantics = (ir, source) => {
  requireSupervisor(ir);
  ir.call(loadMachineStatus, source.read());
};

export const invlpg: Semantics = (ir, page) => ir.call(invalidatePage, ir.linear(page.address));

/** There are no caches, so only the checks remain. */
export const wbinvd: Semantics = (ir) => requireSupervisor(ir);
export const clflush: Semantics = (ir, line) => ir.locate(line.address, 1, "read");

function endTurn(core: Core): void {
  core.turnEnd = 0;
  core.timeline.endSlice();
}

/** A CPU that spins is waiting for another, so it gives way. */
export const pause: Semantics = (ir) => ir.fallback(ir.get(CONTENDED, "i32"), () => ir.call(endTurn));
