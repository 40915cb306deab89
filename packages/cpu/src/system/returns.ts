import { ARITHMETIC_FLAGS, CS, DS, ES, FLAG, FS, GS, RSP, SEGMENT, SS, TR, VECTOR } from "../state/architecture.ts";
import type { Core } from "./core.ts";
import { readDescriptor } from "./descriptors.ts";
import { protectionFault, selectorFault } from "./fault.ts";
import { checkReach, codeSegment, dropPrivilegedSegments, paragraphSegment, runs64, stackSegment } from "./segments.ts";
import { returnQuickly } from "./shortcuts.ts";
import { Stack } from "./stack.ts";
import { switchTask } from "./tasks.ts";

/** RETF and IRET. Sizes are operand sizes in bytes. */

/** What RETF and IRET share, once they have popped the return address. `released` bytes leave the outer stack too. */
function returnTo(core: Core, stack: Stack, selector: number, offset: bigint, popsStack: boolean, released = 0): void {
  const { state } = core;
  const privilege = state.usesDescriptors ? selector & 3 : state.privilege;
  if (privilege < state.privilege) throw selectorFault(selector);
  const code = state.usesDescriptors
    ? codeSegment(core, readDescriptor(core, selector), privilege, VECTOR.GP)
    : paragraphSegment(core, CS, selector);
  const outward = privilege > state.privilege;
  if (outward || popsStack) {
    const pointer = stack.pop() + BigInt(released);
    const is64 = runs64(core, code.attributes);
    const outer = stackSegment(core, stack.popSelector(), privilege, is64, VECTOR.GP);
    checkReach(core, code, offset);
    state.setSegment(SS, outer);
    state.setRegister(RSP, pointer, is64 ? 64 : outer.attributes & SEGMENT.BIG ? 32 : 16);
  } else {
    checkReach(core, code, offset);
    stack.commit();
  }
  state.setSegment(CS, code);
  state.privilege = privilege;
  state.nextIp = offset;
  if (outward) dropPrivilegedSegments(core);
}

export function returnFar(core: Core, size: bigint, released: bigint): void {
  const stack = new Stack(core, Number(size));
  const [offset, selector] = [stack.pop(), stack.popSelector()];
  stack.move(Number(released));
  returnTo(core, stack, selector, offset, false, Number(released));
}

/** The flags that POPF may change, at the current privilege and operand size. */
export function poppableFlags({ state }: Core, size: bigint): number {
  let mask = ARITHMETIC_FLAGS | FLAG.TF | FLAG.DF | FLAG.NT | FLAG.AC | FLAG.ID;
  if (state.privilege === 0) mask |= FLAG.IOPL;
  if (state.privilege <= state.ioPrivilege) mask |= FLAG.IF;
  return size === 2n ? mask & 0xffff : mask;
}

function returnToVirtual8086(core: Core, stack: Stack, selector: number, offset: bigint, flags: number): void {
  const { state } = core;
  const pointer = stack.pop();
  const selectors = [SS, ES, DS, FS, GS].map((segment) => [segment, stack.popSelector()]);
  core.setFlags(flags);
  for (const [segment, value] of [[CS, selector], ...selectors])
    state.setSegment(segment, paragraphSegment(core, segment, value));
  state.setRegister(RSP, pointer);
  state.privilege = 3;
  state.nextIp = offset & 0xffffn;
}

function returnToLinkedTask(core: Core): void {
  const { state, memory } = core;
  if (state.longMode) throw protectionFault();
  const link = Number(memory.readLinear(state.base(TR), 2));
  state.nextIp = switchTask(core, link, { kind: "return", ip: state.nextIp, flags: core.flags & ~FLAG.RF });
}

export function returnFromInterrupt(core: Core, size: bigint): void {
  const { state } = core;
  core.nmiBlocked = false;
  if (state.usesDescriptors && state.controlFlags & FLAG.NT) {
    returnToLinkedTask(core);
    return;
  }
  if (size === 8n && returnQuickly(core)) return;
  const stack = new Stack(core, Number(size));
  const [offset, selector, flags] = [stack.pop(), stack.popSelector(), Number(stack.pop() & 0xffffffffn)];
  const isMonitor = state.usesDescriptors && state.privilege === 0 && size > 2n;
  if (flags & FLAG.VM && isMonitor && !state.longMode) returnToVirtual8086(core, stack, selector, offset, flags);
  else {
    const mask = poppableFlags(core, size) | FLAG.RF | (isMonitor ? FLAG.VIF | FLAG.VIP : 0);
    returnTo(core, stack, selector, offset, state.is64);
    core.setFlags(flags, mask);
  }
}
