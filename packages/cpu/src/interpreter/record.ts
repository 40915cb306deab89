import { FORMS } from "../decode/forms.ts";
import type { Instruction } from "../decode/instruction.ts";
import type { State } from "../state/state.ts";

/** A decoded instruction as the interpreter reads it. */
export const RECORD_BYTES = 24;
export const RECORD = {
  HANDLER: 0,
  LENGTH: 2,
  SEGMENT: 3,
  /** An instruction with a second immediate, and an x87 instruction, has no `reg` operand. */
  REG: 4,
  RM: 6,
  BASE: 8,
  INDEX: 9,
  SCALE: 10,
  /** 64 minus the address size. */
  ADDRESS_SHIFT: 11,
  DISPLACEMENT: 12,
  IMMEDIATE: 16,
} as const;

/** The handler after those of the forms: it returns to the dispatcher. */
export const END_OF_BLOCK = FORMS.length;

const isX87 = (opcode: number): boolean => opcode >> 3 === 0xd8 >> 3;

export function writeRecord({ bytes, words, quads }: State, address: number, instruction: Instruction): void {
  const { form, immediate } = instruction;
  const reg = isX87(form.row.opcode) ? instruction.x87Opcode : instruction.reg | instruction.secondImmediate;
  words[(address + RECORD.HANDLER) >> 2] = form.id;
  bytes[address + RECORD.LENGTH] = instruction.length;
  bytes[address + RECORD.SEGMENT] = instruction.segment;
  words[(address + RECORD.REG) >> 2] = reg | (instruction.rm << 16);
  bytes[address + RECORD.BASE] = instruction.base;
  bytes[address + RECORD.INDEX] = instruction.index;
  bytes[address + RECORD.SCALE] = instruction.scale;
  bytes[address + RECORD.ADDRESS_SHIFT] = 64 - instruction.addressSize;
  words[(address + RECORD.DISPLACEMENT) >> 2] = instruction.displacement;
  if (typeof immediate === "bigint") quads[(address + RECORD.IMMEDIATE) >> 3] = immediate;
  else {
    words[(address + RECORD.IMMEDIATE) >> 2] = immediate;
    words[((address + RECORD.IMMEDIATE) >> 2) + 1] = immediate >> 31;
  }
}

export function writeEndOfBlock({ words }: State, address: number): void {
  words[(address + RECORD.HANDLER) >> 2] = END_OF_BLOCK;
}
