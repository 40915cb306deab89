import type { Segment } from "../contract.ts";
import { RSP, SEGMENT, SS, TR, VECTOR } from "../state/architecture.ts";
import type { Core } from "./core.ts";
import { isCode, isConforming, privilegeOf, readDescriptor, WIDE_TYPE } from "./descriptors.ts";
import { Fault, selectorFault } from "./fault.ts";
import { stackSegment } from "./segments.ts";
import { Stack } from "./stack.ts";

/** What call gates and interrupt gates share: the code that they lead to, and the inner stacks in the TSS. */

export const TSS_FIELD = { STACKS: 4, INTERRUPT_STACKS: 28 };

/** The RPL of the result is the level at which the code will run. Only a call or an interrupt may go inward. */
export function gateTarget(core: Core, selector: number, mayGoInward = true): Segment {
  const { state } = core;
  const descriptor = readDescriptor(core, selector);
  const { attributes } = descriptor;
  if (!isCode(attributes) || privilegeOf(attributes) > state.privilege) throw selectorFault(selector);
  const privilege = isConforming(attributes) ? state.privilege : privilegeOf(attributes);
  if (privilege < state.privilege && !mayGoInward) throw selectorFault(selector);
  descriptor.requirePresent();
  if (state.longMode && (attributes & (SEGMENT.LONG | SEGMENT.BIG)) !== SEGMENT.LONG) throw selectorFault(selector);
  return descriptor.load(core, (selector & ~3) | privilege);
}

function readTaskField({ state, memory }: Core, offset: number, size: number): bigint {
  if (offset + size - 1 > state.limit(TR)) throw selectorFault(state.selector(TR), VECTOR.TS);
  return memory.readLinear(state.base(TR) + BigInt(offset), size);
}

/** In long mode: the stack for code at `privilege`, or that entry of the interrupt stack table if it is not 0. */
export function longStackTop(core: Core, privilege: number, stackTable: number): bigint {
  if (stackTable) return readTaskField(core, TSS_FIELD.INTERRUPT_STACKS + 8 * stackTable, 8);
  if (privilege < core.state.privilege) return readTaskField(core, TSS_FIELD.STACKS + 8 * privilege, 8);
  return core.state.register(RSP);
}

/** Outside long mode: changes to an inner level and its stack, and pushes there. After a fault nothing has changed. */
export function pushOnInnerStack(core: Core, privilege: number, size: number, values: (bigint | number)[]): void {
  const { state } = core;
  const outer = { privilege: state.privilege, stack: state.segment(SS), pointer: state.register(RSP) };
  const width = state.attributes(TR) & WIDE_TYPE ? 4 : 2;
  const field = width * (1 + 2 * privilege);
  const [pointer, selector] = [readTaskField(core, field, width), Number(readTaskField(core, field + width, 2))];
  const stack = stackSegment(core, selector, privilege, false, VECTOR.TS);
  state.setSegment(SS, stack);
  state.setRegister(RSP, pointer, stack.attributes & SEGMENT.BIG ? 32 : 16);
  state.privilege = privilege;
  try {
    new Stack(core, size).pushAll(values);
  } catch (fault) {
    state.setSegment(SS, outer.stack);
    state.setRegister(RSP, outer.pointer);
    state.privilege = outer.privilege;
    throw fault instanceof Fault && fault.vector === VECTOR.SS ? selectorFault(selector, VECTOR.SS) : fault;
  }
}
