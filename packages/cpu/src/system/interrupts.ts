import { REQUEST } from "../mmu/mmu.ts";
import { CR0, CS, DS, ES, FLAG, FS, GS, IDTR, RSP, SEGMENT, SS, VECTOR } from "../state/architecture.ts";
import type { Core } from "./core.ts";
import { Descriptor, privilegeOf, SYSTEM_TYPE, typeOf, WIDE_TYPE } from "./descriptors.ts";
import { Fault, protectionFault, selectorFault } from "./fault.ts";
import { gateTarget, longStackTop, pushOnInnerStack } from "./gates.ts";
import { checkReach, nullSegment, paragraphSegment } from "./segments.ts";
import { Stack } from "./stack.ts";
import { switchTask } from "./tasks.ts";

/** The way into a handler: through the vector table, or a gate of the IDT. */

interface Event {
  readonly vector: number;
  readonly code?: number;
  readonly returnAddress: bigint;
  readonly flags: number;
  /** INT, INT3 and INTO, which the gate's privilege level must admit. */
  readonly software: boolean;
}

const IN_IDT = 2;
const TRAP_BIT = 1;
const GATES: readonly number[] = [
  SYSTEM_TYPE.INTERRUPT_GATE,
  SYSTEM_TYPE.TRAP_GATE,
  SYSTEM_TYPE.INTERRUPT_GATE_16,
  SYSTEM_TYPE.TRAP_GATE_16,
  SYSTEM_TYPE.TASK_GATE,
];
const DATA_SEGMENTS = [GS, FS, DS, ES];

function enterReal(core: Core, event: Event): bigint {
  const { state } = core;
  if (event.vector * 4 + 3 > state.limit(IDTR)) throw protectionFault();
  const pointer = core.memory.readLinear(state.base(IDTR) + BigInt(event.vector * 4), 4);
  new Stack(core, 2).pushAll([event.flags, state.selector(CS), event.returnAddress]);
  state.controlFlags &= ~(FLAG.IF | FLAG.TF | FLAG.AC);
  state.setSegment(CS, paragraphSegment(core, CS, Number(pointer >> 16n)));
  return pointer & 0xffffn;
}

function pushLongFrame(core: Core, event: Event, privilege: number, stackTable: number): void {
  const { state, memory } = core;
  const inward = privilege < state.privilege;
  const top = longStackTop(core, privilege, stackTable);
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
  const frame = [
    event.flags,
    state.selector(CS),
    event.returnAddress,
    ...(event.code === undefined ? [] : [event.code]),
  ];
  if (privilege === state.privilege) {
    new Stack(core, size).pushAll(frame);
    return;
  }
  const paragraphs = state.controlFlags & FLAG.VM ? DATA_SEGMENTS : [];
  const selectors = [...paragraphs, SS].map((segment) => state.selector(segment));
  pushOnInnerStack(core, privilege, size, [...selectors, state.register(RSP), ...frame]);
  for (const segment of paragraphs) state.setSegment(segment, nullSegment(0));
}

/** Returns the handler's instruction pointer. */
export function enter(core: Core, event: Event): bigint {
  const { state } = core;
  if (!(state.cr0 & CR0.PE)) return enterReal(core, event);
  const { longMode } = state;
  const gateSize = longMode ? 16 : 8;
  const gateCode = event.vector * 8 + IN_IDT;
  if ((event.vector + 1) * gateSize - 1 > state.limit(IDTR)) throw protectionFault(gateCode);
  const gate = new Descriptor(core, 0, state.base(IDTR) + BigInt(event.vector * gateSize));
  const type = typeOf(gate.attributes);
  if (!GATES.includes(type) || (longMode && !(type & WIDE_TYPE))) throw protectionFault(gateCode);
  if (event.software && privilegeOf(gate.attributes) < state.privilege) throw protectionFault(gateCode);
  if (!(gate.attributes & SEGMENT.PRESENT)) throw new Fault(VECTOR.NP, gateCode);

  if (type === SYSTEM_TYPE.TASK_GATE) {
    const { returnAddress: ip, flags, code: errorCode } = event;
    return switchTask(core, gate.gateSelector, { kind: "call", ip, flags, errorCode });
  }
  const code = gateTarget(core, gate.gateSelector);
  const privilege = code.selector & 3;
  if (state.controlFlags & FLAG.VM && privilege !== 0) throw selectorFault(gate.gateSelector);
  let offset = gate.gateOffset;
  if (longMode) offset |= core.memory.readLinear(gate.address + 8n, 4) << 32n;
  checkReach(core, code, offset);
  if (longMode) pushLongFrame(core, event, privilege, gate.high & 7);
  else pushLegacyFrame(core, event, privilege, gate.gateWidth);
  state.controlFlags &= ~(FLAG.TF | FLAG.NT | FLAG.VM | (type & TRAP_BIT ? 0 : FLAG.IF));
  state.setSegment(CS, code);
  state.privilege = privilege;
  return offset;
}
