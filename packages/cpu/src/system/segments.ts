import type { Segment } from "../contract.ts";
import { DPL_SHIFT, DS, ES, FLAG, FS, GS, LDTR, SEGMENT, SS, TR, VECTOR } from "../state/architecture.ts";
import type { Core } from "./core.ts";
import {
  type Descriptor,
  findDescriptor,
  isCode,
  isConforming,
  isNull,
  isReadable,
  isWritable,
  privilegeOf,
  readDescriptor,
  readSystemSegment,
  SYSTEM_TYPE,
  TSS_BUSY,
  typeOf,
} from "./descriptors.ts";
import { Fault, protectionFault, selectorFault } from "./fault.ts";
import { isCanonical } from "./memory.ts";

/** Loading and inspecting segment registers. */

const REAL_ATTRIBUTES = 0x93;
const VIRTUAL_8086_ATTRIBUTES = 0xf3;

export const nullSegment = (selector: number, privilege = 0): Segment => ({
  selector,
  base: 0n,
  limit: 0,
  attributes: privilege << DPL_SHIFT,
});

/** Real mode keeps the limit and attributes that protected mode left behind. */
export function paragraphSegment({ state }: Core, segment: number, selector: number): Segment {
  const base = BigInt(selector << 4);
  if (state.controlFlags & FLAG.VM) return { selector, base, limit: 0xffff, attributes: VIRTUAL_8086_ATTRIBUTES };
  const held = state.segment(segment);
  const wasNull = !(held.attributes & SEGMENT.PRESENT);
  return wasNull ? { selector, base, limit: 0xffff, attributes: REAL_ATTRIBUTES } : { ...held, selector, base };
}

export const runs64 = ({ state }: Core, attributes: number): boolean =>
  state.longMode && (attributes & SEGMENT.LONG) !== 0;

export function checkReach(core: Core, code: Segment, offset: bigint): void {
  if (runs64(core, code.attributes) ? !isCanonical(offset) : offset > BigInt(code.limit)) throw protectionFault();
}

/** Checks a segment for code to run in at `privilege`; `vector` is #GP, or #TS for one from a TSS. */
export function codeSegment(core: Core, descriptor: Descriptor, privilege: number, vector: number): Segment {
  const { attributes, selector } = descriptor;
  const owner = privilegeOf(attributes);
  const allowed = isConforming(attributes) ? owner <= privilege : owner === privilege && (selector & 3) <= privilege;
  if (!isCode(attributes) || !allowed) throw selectorFault(selector, vector);
  if (runs64(core, attributes) && attributes & SEGMENT.BIG) throw selectorFault(selector, vector);
  descriptor.requirePresent();
  return descriptor.load(core, (selector & ~3) | privilege);
}

/** Checks a stack for code at `privilege`; `vector` is #GP, or #TS for a stack from the TSS. */
export function stackSegment(core: Core, selector: number, privilege: number, is64: boolean, vector: number): Segment {
  if ((selector & 3) !== privilege) throw selectorFault(selector, vector);
  if (isNull(selector) && is64 && privilege < 3) return nullSegment(selector, privilege);
  const descriptor = readDescriptor(core, selector, vector);
  const { attributes } = descriptor;
  if (!isWritable(attributes) || privilegeOf(attributes) !== privilege) throw selectorFault(selector, vector);
  descriptor.requirePresent(VECTOR.SS);
  return descriptor.load(core);
}

const isVisible = ({ state }: Core, selector: number, attributes: number): boolean =>
  isConforming(attributes) || privilegeOf(attributes) >= Math.max(state.privilege, selector & 3);

export function dataSegment(core: Core, selector: number, vector: number): Segment {
  if (isNull(selector)) return nullSegment(selector);
  const descriptor = readDescriptor(core, selector, vector);
  const { attributes } = descriptor;
  if (!isReadable(attributes) || !isVisible(core, selector, attributes)) throw selectorFault(selector, vector);
  descriptor.requirePresent();
  return descriptor.load(core);
}

/** For any register but CS. */
export function loadSegment(core: Core, register: bigint, value: bigint): void {
  const { state } = core;
  const [segment, selector] = [Number(register), Number(value & 0xffffn)];
  if (!state.usesDescriptors) state.setSegment(segment, paragraphSegment(core, segment, selector));
  else if (segment === SS) state.setSegment(SS, stackSegment(core, selector, state.privilege, state.is64, VECTOR.GP));
  else state.setSegment(segment, dataSegment(core, selector, VECTOR.GP));
}

/** MOV and POP, which let the next instruction load the stack pointer undisturbed. */
export function moveToSegment(core: Core, register: bigint, value: bigint): void {
  loadSegment(core, register, value);
  if (Number(register) !== SS) return;
  core.castInterruptShadow();
  core.debug.heldAt = core.timeline.now + 1;
}

/** A return to less privileged code may not leave it holding more privileged segments. */
export function dropPrivilegedSegments({ state }: Core): void {
  for (const segment of [ES, DS, FS, GS]) {
    const attributes = state.attributes(segment);
    if (!(attributes & SEGMENT.PRESENT) || isConforming(attributes)) continue;
    if (privilegeOf(attributes) < state.privilege)
      state.setSegment(segment, { ...nullSegment(0), base: state.base(segment) });
  }
}

export function requireDescriptors({ state }: Core): void {
  if (!state.usesDescriptors) throw new Fault(VECTOR.UD);
}

export function loadLocalTable(core: Core, value: bigint): void {
  const selector = Number(value);
  const segment = isNull(selector) ? nullSegment(selector) : readSystemSegment(core, selector, [SYSTEM_TYPE.LDT], 0);
  core.state.setSegment(LDTR, segment);
}

export function loadTaskRegister(core: Core, value: bigint): void {
  const types = core.state.longMode ? [SYSTEM_TYPE.TSS] : [SYSTEM_TYPE.TSS, SYSTEM_TYPE.TSS_16];
  if (isNull(Number(value))) throw protectionFault();
  core.state.setSegment(TR, readSystemSegment(core, Number(value), types, TSS_BUSY));
}

export const INSPECTION = { ACCESS_RIGHTS: 0, LIMIT: 1, READABLE: 2, WRITABLE: 3 } as const;

/** By system type, whether LAR and LSL accept it. */
const WITH_RIGHTS = { legacy: [1, 2, 3, 4, 5, 9, 11, 12], long: [2, 9, 11, 12] };
const WITH_LIMIT = { legacy: [1, 2, 3, 9, 11], long: [2, 9, 11] };

/** LAR, LSL, VERR and VERW: the answer, or all ones if the descriptor may not be seen. */
export function inspectSegment(core: Core, value: bigint, inspection: bigint): bigint {
  const [selector, question] = [Number(value & 0xffffn), Number(inspection)];
  const descriptor = isNull(selector) ? undefined : findDescriptor(core, selector);
  if (!descriptor || !isVisible(core, selector, descriptor.attributes)) return -1n;
  const { attributes } = descriptor;
  if (question === INSPECTION.READABLE) return isReadable(attributes) ? 0n : -1n;
  if (question === INSPECTION.WRITABLE) return isWritable(attributes) ? 0n : -1n;
  const accepted = (question === INSPECTION.LIMIT ? WITH_LIMIT : WITH_RIGHTS)[core.state.longMode ? "long" : "legacy"];
  if (!(attributes & SEGMENT.CODE_OR_DATA) && !accepted.includes(typeOf(attributes))) return -1n;
  return BigInt(question === INSPECTION.LIMIT ? descriptor.limit : descriptor.high & 0x00ffff00);
}
