import type { Segment } from "../contract.ts";
import { REQUEST } from "../mmu/mmu.ts";
import { CR0, CS, FLAG, IDTR, RSP, SEGMENT, SS, TR, VECTOR } from "../state/architecture.ts";
import type { Core } from "./core.ts";
import { Descriptor, isCode, isConforming, privilegeOf, readDescriptor, SYSTEM_TYPE, typeOf } from "./descriptors.ts";
import { checkReach } from "./far.ts";
import { Fault, protectionFault, selectorFault } from "./fault.ts";
import { nullSegment, paragraphSegment, stackSegment } from "./segments.ts";
import { Stack } from "./stack.ts";

/** Delivery of interrupts and exceptions. */

interface Event {
  readonly vector: number;
  readonly code?: number;
  readonly returnAddress: bigint;
  readonly flags: number;
  /** INT, INT3 and INTO, which the gate's privilege level must admit. */
  readonly software: boolean;
}

const IN_IDT = 2;
const EXTERNAL = 1;
const TRAP_BIT = 1;
const WIDE_BIT = 8;
const TSS_FIELD = { STACKS: 4, INTERRUPT_STACKS: 28 };
const LEGACY_GATES: readonly number[] = [
  SYSTEM_TYPE.INTERRUPT_GATE_16,
  SYSTEM_TYPE.TRAP_GATE_16,
  SYSTEM_TYPE.INTERRUPT_GATE,
  SYSTEM_TYPE.TRAP_GATE,
];
const CONTRIBUTORY: readonly number[] = [VECTOR.DE, VECTOR.TS, VECTOR.NP, VECTOR.SS, VECTOR.GP];

function enterReal(core: Core, event: Event): bigint {
  const { state } = core;
  if (event.vector * 4 + 3 > state.limit(IDTR)) throw protectionFault();
  const pointer = core.memory.readLinear(state.base(IDTR) + BigInt(event.vector * 4), 4);
  const stack = new Stack(core, 2);
  for (const value of [event.flags, state.selector(CS), event.returnAddress]) stack.push(value);
  stack.commit();
  state.controlFlags &= ~(FLAG.IF | FLAG.TF | FLAG.AC);
  state.setSegment(CS, paragraphSegment(core, CS, Number(pointer >> 16n)));
  return pointer & 0xffffn;
}

function readTaskField(core: Core, offset: number, size: number): bigint {
  const { state } = core;
  if (offset + size - 1 > state.limit(TR)) throw selectorFault(state.selector(TR), VECTOR.TS);
  return core.memory.readLinear(state.base(TR) + BigInt(offset), size);
}

function pushLongFrame(core: Core, event: Event, privilege: number, stackTable: number): void {
  const { state, memory } = core;
  const inward = privilege < state.privilege;
  let top = state.register(RSP);
  if (stackTable) top = readTaskField(core, TSS_FIELD.INTERRUPT_STACKS + 8 * stackTable, 8);
  else if (inward) top = readTaskField(core, TSS_FIELD.STACKS + 8 * privilege, 8);
  const start = event.code === undefined ? 0 : 8;
  const pointer = (top & ~0xfn) - BigInt(start + 40);
  const host = memory.locate(pointer, start + 40, REQUEST.WRITE, privilege, SS);
  const { view } = state;
  if (event.code !== undefined) view.setBigUint64(host, BigInt(event.code), true);
  view.setBigUint64(host + start, event.returnAddress, true);
  view.setBigUint64(host + start + 8, BigInt(state.selector(CS)), true);
  view.setBigUint64(host + start + 16, BigInt(event.flags), true);
  view.setBigUint64(host + start + 24, state.register(RSP), true);
  view.setBigUint64(host + start + 32, BigInt(state.selector(SS)), true);
  memory.completeWrite(host);
  if (inward) state.setSegment(SS, nullSegment(privilege, privilege));
  state.setRegister(RSP, pointer);
}

function pushLegacyFrame(core: Core, event: Event, privilege: number, size: number): void {
  const { state } = core;
  const outer = { privilege: state.privilege, stack: state.segment(SS), pointer: state.register(RSP) };
  const values = [
    event.flags,
    state.selector(CS),
    event.returnAddress,
    ...(event.code === undefined ? [] : [event.code]),
  ];
  if (privilege < outer.privilege) {
    const width = state.attributes(TR) & WIDE_BIT ? 4 : 2;
    const field = width * (1 + 2 * privilege);
    const [pointer, selector] = [readTaskField(core, field, width), readTaskField(core, field + width, 2)];
    state.setSegment(SS, stackSegment(core, Number(selector), privilege, false, VECTOR.TS));
    state.setRegister(RSP, pointer);
    state.privilege = privilege;
    values.unshift(outer.stack.selector, outer.pointer);
  }
  try {
    const stack = new Stack(core, size);
    for (const value of values) stack.push(value);
    stack.commit();
  } catch (fault) {
    state.setSegment(SS, outer.stack);
    state.setRegister(RSP, outer.pointer);
    state.privilege = outer.privilege;
    throw fault;
  }
}

function handlerSegment(core: Core, selector: number): Segment {
  const { state } = core;
  const descriptor = readDescriptor(core, selector);
  const { attributes } = descriptor;
  if (!isCode(attributes) || privilegeOf(attributes) > state.privilege) throw selectorFault(selector);
  descriptor.requirePresent();
  if (state.longMode && (attributes & (SEGMENT.LONG | SEGMENT.BIG)) !== SEGMENT.LONG) throw selectorFault(selector);
  return descriptor.load(
    core,
    (selector & ~3) | (isConforming(attributes) ? state.privilege : privilegeOf(attributes)),
  );
}

/** Returns the handler's instruction pointer. */
function enter(core: Core, event: Event): bigint {
  const { state } = core;
  if (!(state.cr0 & CR0.PE)) return enterReal(core, event);
  const { longMode } = state;
  const gateSize = longMode ? 16 : 8;
  const gateCode = event.vector * 8 + IN_IDT;
  if ((event.vector + 1) * gateSize - 1 > state.limit(IDTR)) throw protectionFault(gateCode);
  const gate = new Descriptor(core, 0, state.base(IDTR) + BigInt(event.vector * gateSize));
  const type = typeOf(gate.attributes);
  if (!LEGACY_GATES.includes(type) || (longMode && !(type & WIDE_BIT))) throw protectionFault(gateCode);
  if (event.software && privilegeOf(gate.attributes) < state.privilege) throw protectionFault(gateCode);
  if (!(gate.attributes & SEGMENT.PRESENT)) throw new Fault(VECTOR.NP, gateCode);

  const code = handlerSegment(core, gate.gateSelector);
  const privilege = code.selector & 3;
  let offset = type & WIDE_BIT ? gate.gateOffset : gate.gateOffset & 0xffffn;
  if (longMode) offset |= core.memory.readLinear(gate.address + 8n, 4) << 32n;
  checkReach(core, code, offset);
  if (longMode) pushLongFrame(core, event, privilege, gate.high & 7);
  else pushLegacyFrame(core, event, privilege, type & WIDE_BIT ? 4 : 2);
  state.controlFlags &= ~(FLAG.TF | FLAG.NT | FLAG.VM | (type & TRAP_BIT ? 0 : FLAG.IF));
  state.setSegment(CS, code);
  state.privilege = privilege;
  return offset;
}

/** Returns the fault that delivery itself raised, if any. */
function attempt(core: Core, vector: number, code: number | undefined, extraFlags: number): Fault | undefined {
  const { state } = core;
  try {
    state.rip = enter(core, {
      vector,
      code,
      returnAddress: state.rip,
      flags: core.flags | extraFlags,
      software: false,
    });
    core.resumeAt = -1;
    return undefined;
  } catch (fault) {
    if (!(fault instanceof Fault)) throw fault;
    return fault.vector === VECTOR.PF ? fault : new Fault(fault.vector, (fault.code ?? 0) | EXTERNAL);
  }
}

function isDouble(first: number, second: number): boolean {
  if (second === VECTOR.PF) return first === VECTOR.PF;
  return CONTRIBUTORY.includes(second) && (first === VECTOR.PF || CONTRIBUTORY.includes(first));
}

/** Delivers an exception that returns to RIP, escalating to a double fault and then to shutdown. */
export function deliverException(core: Core, exception: Fault): void {
  for (let fault = exception; ; ) {
    const restartable = fault.vector !== VECTOR.DB && fault.vector !== VECTOR.DF;
    const next = attempt(core, fault.vector, fault.code, restartable ? FLAG.RF : 0);
    if (!next) return;
    if (fault.vector === VECTOR.DF) break;
    fault = isDouble(fault.vector, next.vector) ? new Fault(VECTOR.DF) : next;
  }
  core.halted = core.shutDown = true;
  core.bus.shutdown();
}

/** Between instructions. */
export function deliverInterrupt(core: Core, vector: number): void {
  const fault = attempt(core, vector, undefined, 0);
  if (fault) deliverException(core, fault);
}

export function softwareInterrupt(core: Core, vector: bigint, checked: bigint): void {
  const { state } = core;
  const flags = core.flags & ~FLAG.RF;
  state.nextIp = enter(core, { vector: Number(vector), returnAddress: state.nextIp, flags, software: checked !== 0n });
  core.stepTrapDue = false;
}
