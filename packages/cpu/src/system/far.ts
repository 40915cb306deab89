import type { Segment } from "../contract.ts";
import { ARITHMETIC_FLAGS, CS, FLAG, RSP, SEGMENT, SS, VECTOR } from "../state/architecture.ts";
import type { Core } from "./core.ts";
import { isCode, isConforming, privilegeOf, readDescriptor } from "./descriptors.ts";
import { protectionFault, selectorFault } from "./fault.ts";
import { isCanonical } from "./memory.ts";
import { dropPrivilegedSegments, paragraphSegment, stackSegment } from "./segments.ts";
import { Stack } from "./stack.ts";

/** Far jumps, calls and returns. Sizes are operand sizes in bytes. */

const runs64 = ({ state }: Core, attributes: number): boolean => state.longMode && (attributes & SEGMENT.LONG) !== 0;

export function checkReach(core: Core, code: Segment, offset: bigint): void {
  if (runs64(core, code.attributes) ? !isCanonical(offset) : offset > BigInt(code.limit)) throw protectionFault();
}

/** A code segment that code at `privilege` may run in. */
function codeSegment(core: Core, selector: number, privilege: number): Segment {
  const descriptor = readDescriptor(core, selector);
  const { attributes } = descriptor;
  const owner = privilegeOf(attributes);
  const allowed = isConforming(attributes) ? owner <= privilege : owner === privilege && (selector & 3) <= privilege;
  if (!isCode(attributes) || !allowed) throw selectorFault(selector);
  if (runs64(core, attributes) && attributes & SEGMENT.BIG) throw selectorFault(selector);
  descriptor.requirePresent();
  return descriptor.load(core, (selector & ~3) | privilege);
}

function destination(core: Core, selector: bigint, offset: bigint): Segment {
  const { state } = core;
  const code = state.usesDescriptors
    ? codeSegment(core, Number(selector), state.privilege)
    : paragraphSegment(core, CS, Number(selector));
  checkReach(core, code, offset);
  return code;
}

export function jumpFar(core: Core, selector: bigint, offset: bigint): void {
  core.state.setSegment(CS, destination(core, selector, offset));
  core.state.nextIp = offset;
}

export function callFar(core: Core, selector: bigint, offset: bigint, size: bigint): void {
  const { state } = core;
  const code = destination(core, selector, offset);
  const stack = new Stack(core, Number(size));
  stack.push(state.selector(CS));
  stack.push(state.nextIp);
  stack.commit();
  state.setSegment(CS, code);
  state.nextIp = offset;
}

/** What RETF and IRET share, once they have popped the return address. `released` bytes leave the outer stack too. */
function returnTo(core: Core, stack: Stack, selector: number, offset: bigint, popsStack: boolean, released = 0): void {
  const { state } = core;
  const privilege = state.usesDescriptors ? selector & 3 : state.privilege;
  if (privilege < state.privilege) throw selectorFault(selector);
  const code = state.usesDescriptors ? codeSegment(core, selector, privilege) : paragraphSegment(core, CS, selector);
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

export function returnFromInterrupt(core: Core, size: bigint): void {
  const { state } = core;
  core.nmiBlocked = false;
  if (state.usesDescriptors && state.controlFlags & FLAG.NT) throw protectionFault();
  const stack = new Stack(core, Number(size));
  const [offset, selector, flags] = [stack.pop(), stack.popSelector(), stack.pop()];
  const mask = poppableFlags(core, size) | FLAG.RF;
  returnTo(core, stack, selector, offset, state.is64);
  core.setFlags(Number(flags & 0xffffffffn), mask);
}
