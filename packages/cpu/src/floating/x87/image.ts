import type { Semantics } from "../../decode/row.ts";
import type { Builder, Helper } from "../../ir/builder.ts";
import { CR0, FLAG } from "../../state/architecture.ts";
import { CONTROL_0, CONTROL_FLAGS } from "../../state/layout.ts";
import { deliverPending } from "../guards.ts";
import { ALL_EXCEPTIONS } from "../soft/environment.ts";
import { decode, EXTENDED } from "../soft/real.ts";
import * as state from "../state.ts";
import { fninit, loadControlAndStatus } from "./control.ts";
import { readExtended, registerAddress, writeExtended } from "./unit.ts";

/**
 * The x87 environment in memory: seven fields of the operand size. They are the control, status and tag words, and two
 * each for the last instruction and its operand. FNSAVE and FRSTOR add the stack after them.
 */

const FIELD_COUNT = 7;
const TAG = { VALID: 0, ZERO: 1, SPECIAL: 2, EMPTY: 3 } as const;
const RESERVED = 0xffff0000;
/** Where the real-mode formats put a linear address's bits above the sixteenth. */
const UPPER_ADDRESS_SHIFT = 12;
const INSTRUCTION = { offset: state.X87_INSTRUCTION_OFFSET, selector: state.X87_INSTRUCTION_SELECTOR };
const DATA = { offset: state.X87_DATA_OFFSET, selector: state.X87_DATA_SELECTOR };

const usesRealFormat = (view: DataView): boolean =>
  !(view.getUint32(CONTROL_0, true) & CR0.PE) || (view.getUint32(CONTROL_FLAGS, true) & FLAG.VM) !== 0;

export function tagWord(view: DataView, top: number): number {
  let tags = 0;
  for (let slot = 0; slot < state.STACK_DEPTH; slot++) {
    const { kind, denormal } = decode(EXTENDED, readExtended(view, registerAddress(top, slot)));
    const content = kind === "zero" ? TAG.ZERO : kind === "finite" && !denormal ? TAG.VALID : TAG.SPECIAL;
    const tag = view.getUint32(state.X87_OCCUPIED, true) & (1 << slot) ? content : TAG.EMPTY;
    tags |= tag << (2 * ((top + slot) % state.STACK_DEPTH));
  }
  return tags;
}

function pointerFields(view: DataView, pointer: typeof DATA, opcode?: number): number[] {
  const [offset, selector] = [view.getUint32(pointer.offset, true), view.getUint16(pointer.selector, true)];
  if (!usesRealFormat(view)) return [offset, selector | (opcode === undefined ? RESERVED : opcode << 16)];
  const linear = selector * 16 + offset;
  return [linear | RESERVED, ((linear >>> 16) << UPPER_ADDRESS_SHIFT) | (opcode ?? 0)];
}

/** Gives the opcode, if these are the instruction's fields. */
function loadPointer(view: DataView, pointer: typeof DATA, first: number, second: number): number {
  const real = usesRealFormat(view);
  const offset = real ? (first & 0xffff) | ((second >>> UPPER_ADDRESS_SHIFT) << 16) : first;
  view.setBigUint64(pointer.offset, BigInt(offset >>> 0), true);
  view.setUint16(pointer.selector, real ? 0 : second, true);
  return (real ? second : second >>> 16) & state.OPCODE_MASK;
}

const saveImage: Helper = ({ state: { view } }, ...inputs) => {
  const [image, fieldBytes, registers] = inputs.map(Number);
  const top = view.getUint32(state.X87_TOP, true);
  const fields = [
    view.getUint32(state.X87_CONTROL, true) | RESERVED,
    view.getUint32(state.X87_STATUS, true) | (top << state.STATUS.TOP_SHIFT) | RESERVED,
    tagWord(view, top) | RESERVED,
    ...pointerFields(view, INSTRUCTION, view.getUint16(state.X87_OPCODE, true)),
    ...pointerFields(view, DATA),
  ];
  fields.forEach((field, position) => {
    if (fieldBytes === 2) view.setUint16(image + 2 * position, field, true);
    else view.setUint32(image + 4 * position, field, true);
  });
  for (let slot = 0; slot < registers; slot++) {
    const place = image + FIELD_COUNT * fieldBytes + slot * state.EXTENDED_BYTES;
    writeExtended(view, place, readExtended(view, registerAddress(top, slot)));
  }
};

/** Loads all but the control word and the rest of the status word. */
const loadImage: Helper = ({ state: { view } }, ...inputs) => {
  const [image, fieldBytes, registers] = inputs.map(Number);
  const [, status, tags, ...pointers] = Array.from({ length: FIELD_COUNT }, (_, position) =>
    fieldBytes === 2 ? view.getUint16(image + 2 * position, true) : view.getUint32(image + 4 * position, true),
  );
  const top = (status >> state.STATUS.TOP_SHIFT) & (state.STACK_DEPTH - 1);
  let occupied = 0;
  for (let slot = 0; slot < state.STACK_DEPTH; slot++) {
    if (((tags >> (2 * ((top + slot) % state.STACK_DEPTH))) & 3) !== TAG.EMPTY) occupied |= 1 << slot;
  }
  view.setUint32(state.X87_TOP, top, true);
  view.setUint32(state.X87_OCCUPIED, occupied, true);
  view.setUint16(state.X87_OPCODE, loadPointer(view, INSTRUCTION, pointers[0], pointers[1]), true);
  loadPointer(view, DATA, pointers[2], pointers[3]);
  for (let slot = 0; slot < registers; slot++) {
    const place = image + FIELD_COUNT * fieldBytes + slot * state.EXTENDED_BYTES;
    writeExtended(view, registerAddress(top, slot), readExtended(view, place));
  }
};

const fieldBytesOf = (ir: Builder): number => (ir.size === 16 ? 2 : 4);
const imageBytes = (ir: Builder, registers: number): number =>
  FIELD_COUNT * fieldBytesOf(ir) + registers * state.EXTENDED_BYTES;

const saving =
  (registers: number, afterwards: Semantics): Semantics =>
  (ir, target) => {
    const image = ir.locate(target.address, imageBytes(ir, registers), "write");
    ir.writeAt(image, () => ir.call(saveImage, image, fieldBytesOf(ir), registers));
    afterwards(ir);
  };

const loading =
  (registers: number): Semantics =>
  (ir, source) => {
    deliverPending(ir);
    const image = ir.locate(source.address, imageBytes(ir, registers), "read");
    ir.call(loadImage, image, fieldBytesOf(ir), registers);
    loadControlAndStatus(ir, ir.code.load("u16", image), ir.code.load("u16", image, fieldBytesOf(ir)));
  };

export const fnstenv = saving(0, (ir) =>
  loadControlAndStatus(ir, ir.get(state.X87_CONTROL, "i32").or(ALL_EXCEPTIONS), ir.get(state.X87_STATUS, "i32")),
);
export const fnsave = saving(state.STACK_DEPTH, fninit);
export const fldenv = loading(0);
export const frstor = loading(state.STACK_DEPTH);
