import { CR0, CR4, CS, EFER, FLAG, PHYSICAL_ADDRESS_BITS, SEGMENT, VECTOR } from "../state/architecture.ts";
import { CONTROL_0, CONTROL_2, CONTROL_3, CONTROL_4, EXTENDED_FEATURES } from "../state/layout.ts";
import type { Core } from "./core.ts";
import { Fault, protectionFault } from "./fault.ts";
import { splitAddress } from "./memory.ts";
import { poppableFlags } from "./returns.ts";

/** Control registers, and the privileged flags. */

const allOf = (bits: Record<string, number>): number => Object.values(bits).reduce((all, bit) => all | bit);
const CR0_BITS = allOf(CR0);
const CR4_BITS = allOf(CR4);
const MACHINE_STATUS = CR0.PE | CR0.MP | CR0.EM | CR0.TS;
const CONTROL_REGISTERS = [0n, 2n, 3n, 4n, 8n];

function checkControl(core: Core, register: bigint): void {
  if (!CONTROL_REGISTERS.includes(register)) throw new Fault(VECTOR.UD);
  core.requireSupervisor();
}

export function readControl(core: Core, register: bigint): bigint {
  const { state } = core;
  checkControl(core, register);
  if (register === 8n) return BigInt(core.bus.readTaskPriority());
  if (register === 0n || register === 4n) return BigInt((register === 0n ? state.cr0 : state.cr4) >>> 0);
  return state.quads[(register === 2n ? CONTROL_2 : CONTROL_3) >> 3];
}

/** PAE paging outside long mode reads its four directory pointers now, for the control values about to be set. */
function reloadPointers({ mmu }: Core, cr0: number, cr4: number, cr3: number): void {
  if (!mmu.walker.loadPointers(cr0, cr4, cr3)) throw protectionFault();
}

export function loadPageTables(core: Core, root: bigint): void {
  const { state } = core;
  if (!state.longMode) reloadPointers(core, state.cr0, state.cr4, Number(root));
  state.quads[CONTROL_3 >> 3] = root;
  core.mmu.flush(false);
}

function writeCr0(core: Core, value: number): void {
  const { state, mmu } = core;
  const changed = (state.cr0 ^ value) & CR0_BITS;
  if ((value & CR0.PG && !(value & CR0.PE)) || (value & CR0.NW && !(value & CR0.CD))) throw protectionFault();
  if (changed & CR0.PG && state.efer & EFER.LME) {
    const refused = value & CR0.PG ? !(state.cr4 & CR4.PAE) || state.attributes(CS) & SEGMENT.LONG : state.is64;
    if (refused) throw protectionFault();
    state.words[EXTENDED_FEATURES >> 2] = (state.efer & ~EFER.LMA) | (value & CR0.PG ? EFER.LMA : 0);
  }
  if (changed & (CR0.PG | CR0.CD | CR0.NW)) reloadPointers(core, value, state.cr4, state.words[CONTROL_3 >> 2]);
  state.words[CONTROL_0 >> 2] = (value & CR0_BITS) | CR0.ET;
  if (changed & (CR0.PG | CR0.WP | CR0.PE)) mmu.flush(true);
  if (changed & CR0.PE) state.deriveAllBounds();
}

function writeCr4(core: Core, value: number): void {
  const { state, mmu } = core;
  if (value & ~CR4_BITS || (state.longMode && !(value & CR4.PAE))) throw protectionFault();
  if ((state.cr4 ^ value) & (CR4.PSE | CR4.PAE | CR4.PGE)) {
    reloadPointers(core, state.cr0, value, state.words[CONTROL_3 >> 2]);
    mmu.flush(true);
  }
  state.words[CONTROL_4 >> 2] = value;
}

export function writeControl(core: Core, register: bigint, value: bigint): void {
  checkControl(core, register);
  const width = register === 2n ? 64 : register === 3n ? PHYSICAL_ADDRESS_BITS : register === 8n ? 4 : 32;
  if (value >> BigInt(width)) throw protectionFault();
  if (register === 0n) writeCr0(core, Number(value));
  else if (register === 4n) writeCr4(core, Number(value));
  else if (register === 8n) core.bus.writeTaskPriority(Number(value));
  else if (register === 3n) loadPageTables(core, value);
  else core.state.quads[CONTROL_2 >> 3] = value;
}

/** LMSW can enter protected mode, but not leave it. */
export function loadMachineStatus(core: Core, value: bigint): void {
  writeCr0(core, (core.state.cr0 & (~MACHINE_STATUS | CR0.PE)) | (Number(value) & MACHINE_STATUS));
}

export function clearTaskSwitched(core: Core): void {
  core.requireSupervisor();
  writeCr0(core, core.state.cr0 & ~CR0.TS);
}

export function invalidatePage(core: Core, address: bigint): void {
  core.requireSupervisor();
  core.mmu.invalidate(...splitAddress(address));
}

export function halt(core: Core): void {
  core.requireSupervisor();
  core.halted = true;
}

export function setInterruptFlag(core: Core, enabled: bigint): void {
  const { state } = core;
  if (state.privilege > state.ioPrivilege) throw protectionFault();
  if (enabled && !(state.controlFlags & FLAG.IF)) core.castInterruptShadow();
  state.controlFlags = (state.controlFlags & ~FLAG.IF) | (enabled ? FLAG.IF : 0);
}

export function popFlags(core: Core, value: bigint, size: bigint): void {
  core.setFlags(Number(value & 0xffffffffn), poppableFlags(core, size));
}
