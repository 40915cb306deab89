import type { Segment } from "../contract.ts";
import { REQUEST } from "../mmu/mmu.ts";
import { CS, FLAG, RSP, SS, VECTOR } from "../state/architecture.ts";
import type { Core } from "./core.ts";
import { type Descriptor, isCode, privilegeOf, readDescriptor, SYSTEM_TYPE, typeOf } from "./descriptors.ts";
import { selectorFault } from "./fault.ts";
import { gateTarget, longStackTop, pushOnInnerStack } from "./gates.ts";
import { checkReach, codeSegment, nullSegment, paragraphSegment } from "./segments.ts";
import { Stack } from "./stack.ts";
import { isTask, switchTask } from "./tasks.ts";

/** Far jumps and calls. Sizes are operand sizes in bytes. */

type Kind = "jump" | "call";

const PARAMETER_COUNT = 0x1f;

function pushLongCall(core: Core, privilege: number): void {
  const { state, memory } = core;
  const inward = privilege < state.privilege;
  const frame = [state.nextIp, state.selector(CS), ...(inward ? [state.register(RSP), state.selector(SS)] : [])];
  const pointer = longStackTop(core, privilege, 0) - BigInt(8 * frame.length);
  const host = memory.locate(pointer, 8 * frame.length, REQUEST.WRITE, privilege, SS);
  for (const [slot, value] of frame.entries()) state.view.setBigUint64(host + 8 * slot, BigInt(value), true);
  memory.completeWrite(host);
  if (inward) state.setSegment(SS, nullSegment(privilege, privilege));
  state.setRegister(RSP, pointer);
}

function pushLegacyCall(core: Core, privilege: number, gate: Descriptor): void {
  const { state } = core;
  const stack = new Stack(core, gate.gateWidth);
  const returnAddress = [state.selector(CS), state.nextIp];
  if (privilege === state.privilege) stack.pushAll(returnAddress);
  else {
    const parameters = Array.from({ length: gate.high & PARAMETER_COUNT }, () => stack.pop()).reverse();
    const values = [state.selector(SS), state.register(RSP), ...parameters, ...returnAddress];
    pushOnInnerStack(core, privilege, gate.gateWidth, values);
  }
}

function throughCallGate(core: Core, kind: Kind, gate: Descriptor): void {
  const { state } = core;
  const offset = gate.gateOffset | (state.longMode ? gate.upperAddress(core) : 0n);
  const code = gateTarget(core, gate.gateSelector, kind === "call");
  const privilege = code.selector & 3;
  checkReach(core, code, offset);
  if (kind === "call" && state.longMode) pushLongCall(core, privilege);
  else if (kind === "call") pushLegacyCall(core, privilege, gate);
  state.setSegment(CS, code);
  state.privilege = privilege;
  state.nextIp = offset;
}

function throughSystemDescriptor(core: Core, kind: Kind, descriptor: Descriptor): void {
  const { state } = core;
  const { attributes, selector } = descriptor;
  const type = typeOf(attributes);
  const isCallGate = type === SYSTEM_TYPE.CALL_GATE || (type === SYSTEM_TYPE.CALL_GATE_16 && !state.longMode);
  const switchesTask = (type === SYSTEM_TYPE.TASK_GATE || isTask(attributes)) && !state.longMode;
  const allowed = privilegeOf(attributes) >= Math.max(state.privilege, selector & 3);
  if (!(isCallGate || switchesTask) || !allowed) throw selectorFault(selector);
  if (!isTask(attributes)) descriptor.requirePresent();
  if (isCallGate) throughCallGate(core, kind, descriptor);
  else {
    const task = isTask(attributes) ? selector : descriptor.gateSelector;
    state.nextIp = switchTask(core, task, { kind, ip: state.nextIp, flags: core.flags & ~FLAG.RF });
  }
}

function transfer(core: Core, kind: Kind, selector: number, offset: bigint, size: number): void {
  const { state } = core;
  const descriptor = state.usesDescriptors ? readDescriptor(core, selector) : undefined;
  if (descriptor && !isCode(descriptor.attributes)) {
    throughSystemDescriptor(core, kind, descriptor);
    return;
  }
  const code: Segment = descriptor
    ? codeSegment(core, descriptor, state.privilege, VECTOR.GP)
    : paragraphSegment(core, CS, selector);
  checkReach(core, code, offset);
  if (kind === "call") new Stack(core, size).pushAll([state.selector(CS), state.nextIp]);
  state.setSegment(CS, code);
  state.nextIp = offset;
}

export function jumpFar(core: Core, selector: bigint, offset: bigint, size: bigint): void {
  transfer(core, "jump", Number(selector), offset, Number(size));
}

export function callFar(core: Core, selector: bigint, offset: bigint, size: bigint): void {
  transfer(core, "call", Number(selector), offset, Number(size));
}
