import { REQUEST } from "../mmu/mmu.ts";
import { CS, DPL_SHIFT, FLAG, GDTR, IDTR, RSP, SEGMENT, SS, TR } from "../state/architecture.ts";
import { NEXT_IP, RIP, registerAddress, SEGMENT_FIELD, segmentAddress } from "../state/layout.ts";
import { FLAT_ATTRIBUTES } from "../state/state.ts";
import type { Core } from "./core.ts";
import { IN_LDT, SYSTEM_TYPE, typeOf } from "./descriptors.ts";
import { TSS_FIELD } from "./gates.ts";
import { dropPrivilegedSegments, nullSegment } from "./segments.ts";

/**
 * The usual interrupt and IRETQ of a 64-bit kernel, several times faster than by the general rules: flat segments
 * and every page in the TLB. Anything else gives false, with nothing changed. Addresses are pairs of
 * 32-bit words, since BigInts would be most of the cost.
 */

const FRAME = { IP: 0, CS: 8, FLAGS: 16, SP: 24, SS: 32, BYTES: 40 };
const GATE_BYTES = 16;
const STACK_POINTER = registerAddress(RSP);
const FLAT_LIMIT = { LOW: 0xffff, HIGH: 0xf0000 };
const NULL_STACK = nullSegment(0);

const isCanonical = (high: number): boolean => (high << 16) >> 16 === high;

/** Where bytes of a system table are, or 0. */
function inTable({ state, mmu }: Core, table: number, offset: number, bytes: number): number {
  const base = (segmentAddress(table) + SEGMENT_FIELD.BASE) >> 2;
  const low = (state.words[base] >>> 0) + offset;
  if (offset + bytes - 1 > state.limit(table) || low > 0xffffffff) return 0;
  return mmu.resident(state.words[base + 1], low | 0, bytes, REQUEST.READ);
}

/** Whether a selector names, in the GDT, a descriptor from 0 to 4 GiB with exactly these attributes at its level. */
function isFlat(core: Core, selector: number, attributes: number): boolean {
  const host = selector & IN_LDT || selector < 8 ? 0 : inTable(core, GDTR, selector & ~7, 8);
  const high = FLAT_LIMIT.HIGH | ((attributes | ((selector & 3) << DPL_SHIFT)) << 8);
  const { view } = core.state;
  return host !== 0 && view.getInt32(host, true) === FLAT_LIMIT.LOW && view.getInt32(host + 4, true) === high;
}

function copyQuad(view: DataView, target: number, source: number): void {
  view.setInt32(target, view.getInt32(source, true), true);
  view.setInt32(target + 4, view.getInt32(source + 4, true), true);
}

function putQuad(view: DataView, target: number, low: number, high = 0): void {
  view.setInt32(target, low, true);
  view.setInt32(target + 4, high, true);
}

/** Delivers an interrupt or exception that returns to RIP, through an interrupt gate to level 0. */
export function enterQuickly(core: Core, vector: number, code: number | undefined, flags: number): boolean {
  const { state } = core;
  const { view } = state;
  const gate = state.longMode ? inTable(core, IDTR, vector * GATE_BYTES, GATE_BYTES) : 0;
  if (!gate) return false;
  const [first, second, handlerHigh] = [
    view.getInt32(gate, true),
    view.getInt32(gate + 4, true),
    view.getInt32(gate + 8, true),
  ];
  const [selector, attributes, stackTable] = [(first >>> 16) & ~3, second >> 8, second & 7];
  if (typeOf(attributes) !== SYSTEM_TYPE.INTERRUPT_GATE || !(attributes & SEGMENT.PRESENT)) return false;
  if (!isCanonical(handlerHigh) || !isFlat(core, selector, FLAT_ATTRIBUTES.CODE_64)) return false;

  const inward = state.privilege !== 0;
  const field = stackTable ? TSS_FIELD.INTERRUPT_STACKS + 8 * stackTable : TSS_FIELD.STACKS;
  const top = inward || stackTable !== 0 ? inTable(core, TR, field, 8) : STACK_POINTER;
  if (!top) return false;
  const start = code === undefined ? 0 : 8;
  const [low, high] = [((view.getInt32(top, true) & ~0xf) >>> 0) - start - FRAME.BYTES, view.getInt32(top + 4, true)];
  const host = low < 0 ? 0 : core.mmu.resident(high, low | 0, start + FRAME.BYTES, REQUEST.WRITE);
  if (!host) return false;

  const frame = host + start;
  if (code !== undefined) putQuad(view, host, code);
  copyQuad(view, frame + FRAME.IP, RIP);
  putQuad(view, frame + FRAME.CS, state.selector(CS));
  putQuad(view, frame + FRAME.FLAGS, flags);
  copyQuad(view, frame + FRAME.SP, STACK_POINTER);
  putQuad(view, frame + FRAME.SS, state.selector(SS));
  putQuad(view, STACK_POINTER, low, high);
  putQuad(view, RIP, (first & 0xffff) | (second & ~0xffff), handlerHigh);
  if (inward) state.setSegment(SS, NULL_STACK);
  state.setFlatSegment(CS, selector, FLAT_ATTRIBUTES.CODE_64, 0);
  state.privilege = 0;
  state.controlFlags &= ~(FLAG.TF | FLAG.NT | FLAG.IF);
  return true;
}

/** IRETQ from level 0 to 64-bit code. */
export function returnQuickly(core: Core): boolean {
  const { state } = core;
  const { view, words } = state;
  if (state.privilege !== 0) return false;
  const frame = core.mmu.resident(
    words[(STACK_POINTER >> 2) + 1],
    words[STACK_POINTER >> 2],
    FRAME.BYTES,
    REQUEST.READ,
  );
  if (!frame || !isCanonical(view.getInt32(frame + FRAME.IP + 4, true))) return false;
  const [code, stack] = [view.getUint16(frame + FRAME.CS, true), view.getUint16(frame + FRAME.SS, true)];
  const privilege = code & 3;
  if ((stack & 3) !== privilege || !isFlat(core, code, FLAT_ATTRIBUTES.CODE_64)) return false;
  if (stack !== 0 && !isFlat(core, stack, FLAT_ATTRIBUTES.DATA)) return false;

  core.setFlags(view.getInt32(frame + FRAME.FLAGS, true) & ~FLAG.VM);
  copyQuad(view, NEXT_IP, frame + FRAME.IP);
  copyQuad(view, STACK_POINTER, frame + FRAME.SP);
  state.setFlatSegment(CS, code, FLAT_ATTRIBUTES.CODE_64, privilege);
  if (stack === 0) state.setSegment(SS, NULL_STACK);
  else state.setFlatSegment(SS, stack, FLAT_ATTRIBUTES.DATA, privilege);
  state.privilege = privilege;
  if (privilege !== 0) dropPrivilegedSegments(core);
  return true;
}
