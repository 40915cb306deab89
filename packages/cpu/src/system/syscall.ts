import { CR0, CS, EFER, FLAG, R11, RCX, RDX, RSP, SS, VECTOR } from "../state/architecture.ts";
import { CSTAR, LSTAR, registerAddress, SFMASK, STAR } from "../state/layout.ts";
import { FLAT_ATTRIBUTES } from "../state/state.ts";
import type { Core } from "./core.ts";
import { Fault, protectionFault } from "./fault.ts";
import { SYSENTER } from "./msr.ts";

export function systemCall(core: Core): void {
  const { state } = core;
  if (!(state.efer & EFER.SCE)) throw new Fault(VECTOR.UD);
  const selector = state.words[(STAR >> 2) + 1] & 0xffff;
  const { longMode, is64 } = state;
  state.setRegister(RCX, state.nextIp);
  if (longMode) {
    const flags = core.flags & ~FLAG.RF;
    state.words[registerAddress(R11) >> 2] = flags;
    state.words[(registerAddress(R11) >> 2) + 1] = 0;
    core.setFlags(flags & ~state.words[SFMASK >> 2]);
    state.nextIp = state.quads[(is64 ? LSTAR : CSTAR) >> 3];
  } else {
    state.controlFlags &= ~(FLAG.IF | FLAG.VM);
    state.nextIp = state.quads[STAR >> 3] & 0xffffffffn;
  }
  state.setFlatSegment(CS, selector & ~3, longMode ? FLAT_ATTRIBUTES.CODE_64 : FLAT_ATTRIBUTES.CODE_32, 0);
  state.setFlatSegment(SS, selector + 8, FLAT_ATTRIBUTES.DATA, 0);
  state.privilege = 0;
  core.debug.stepByNewFlag();
}

export function systemReturn(core: Core, size: bigint): void {
  const { state } = core;
  if (!(state.efer & EFER.SCE)) throw new Fault(VECTOR.UD);
  if (!state.usesDescriptors || state.privilege !== 0) throw protectionFault();
  const selector = (state.words[(STAR >> 2) + 1] >>> 16) | 3;
  const to64 = size === 8n;
  if (state.is64) core.setFlags(state.words[registerAddress(R11) >> 2] & ~(FLAG.RF | FLAG.VM));
  else state.controlFlags |= FLAG.IF;
  state.nextIp = to64 ? state.register(RCX) : state.register(RCX) & 0xffffffffn;
  if (to64) state.setFlatSegment(CS, selector + 16, FLAT_ATTRIBUTES.CODE_64, 3);
  else state.setFlatSegment(CS, selector, FLAT_ATTRIBUTES.CODE_32, 3);
  state.setFlatSegment(SS, selector + 8, FLAT_ATTRIBUTES.DATA, 3);
  state.privilege = 3;
  core.debug.stepByNewFlag();
}

/** AMD processors have SYSENTER and SYSEXIT only outside long mode. Both take their selectors from one MSR. */
function switchToLevel(core: Core, privilege: 0 | 3, ip: bigint, pointer: bigint): void {
  const { state } = core;
  if (state.longMode) throw new Fault(VECTOR.UD);
  const first = Number((core.storedMsrs.get(SYSENTER.CS) ?? 0n) & 0xfffcn);
  if (!(state.cr0 & CR0.PE) || first === 0) throw protectionFault();
  if (privilege === 3) core.requireSupervisor();
  else state.controlFlags &= ~(FLAG.IF | FLAG.VM);
  const selector = privilege === 0 ? first : (first + 16) | 3;
  state.setFlatSegment(CS, selector, FLAT_ATTRIBUTES.CODE_32, privilege);
  state.setFlatSegment(SS, selector + 8, FLAT_ATTRIBUTES.DATA, privilege);
  state.privilege = privilege;
  state.setRegister(RSP, pointer, 32);
  state.nextIp = ip & 0xffffffffn;
}

export function systemEnter(core: Core): void {
  switchToLevel(core, 0, core.storedMsrs.get(SYSENTER.EIP) ?? 0n, core.storedMsrs.get(SYSENTER.ESP) ?? 0n);
}

export function systemExit(core: Core): void {
  switchToLevel(core, 3, core.state.register(RDX), core.state.register(RCX));
}
