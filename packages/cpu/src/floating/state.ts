import { FLAG } from "../state/architecture.ts";
import { X87_ENVIRONMENT } from "../state/layout.ts";
import type { Order } from "./soft/arithmetic.ts";
import { ALL_EXCEPTIONS } from "./soft/environment.ts";

/** The control and status registers of both floating-point units. */

/** These four are i32s that the compiler may keep in locals. STATUS leaves out the top of the stack. */
export const X87_CONTROL = X87_ENVIRONMENT;
export const X87_STATUS = X87_ENVIRONMENT + 4;
export const X87_TOP = X87_ENVIRONMENT + 8;
/** Bit n is set if ST(n) is not empty. In stack order, so that an instruction tests it against a constant. */
export const X87_OCCUPIED = X87_ENVIRONMENT + 12;

/** The last instruction other than a control instruction, and its memory operand: two i64s, then three u16s. */
export const X87_INSTRUCTION_OFFSET = X87_ENVIRONMENT + 16;
export const X87_DATA_OFFSET = X87_ENVIRONMENT + 24;
export const X87_INSTRUCTION_SELECTOR = X87_ENVIRONMENT + 32;
export const X87_DATA_SELECTOR = X87_ENVIRONMENT + 34;
export const X87_OPCODE = X87_ENVIRONMENT + 36;
export const OPCODE_MASK = 0x7ff;

export const STACK_DEPTH = 8;
export const ALL_OCCUPIED = 0xff;
/** Each data register takes 16 bytes, of which the last six mean nothing. */
export const REGISTER_SHIFT = 4;
export const EXTENDED_BYTES = 10;

export const CONTROL = {
  PRECISION_SHIFT: 8,
  ROUNDING_SHIFT: 10,
  WRITABLE: 0x1f3f,
  ALWAYS_SET: 0x40,
  AFTER_INITIALISE: 0x37f,
  AFTER_RESET: 0x40,
} as const;

export const STATUS = {
  STACK_FAULT: 1 << 6,
  /** The error summary, and the busy bit that mirrors it. */
  PENDING: (1 << 7) | (1 << 15),
  C0: 1 << 8,
  C1: 1 << 9,
  C2: 1 << 10,
  C3: 1 << 14,
  TOP_SHIFT: 11,
} as const;
export const CONDITION_CODES = STATUS.C0 | STATUS.C1 | STATUS.C2 | STATUS.C3;
/** The bits of the status word that are neither derived nor kept apart. */
export const STORED_STATUS = CONDITION_CODES | STATUS.STACK_FAULT | ALL_EXCEPTIONS;

export const SSE_CONTROL = {
  DENORMALS_ARE_ZERO: 1 << 6,
  MASK_SHIFT: 7,
  ROUNDING_SHIFT: 13,
  ROUNDING: 3 << 13,
  FLUSH_TO_ZERO: 1 << 15,
  WRITABLE: 0xffff,
  AFTER_RESET: 0x1f80,
} as const;

/** How a comparison shows in RFLAGS. Eight bits further up, the same pattern is C0, C2 and C3. */
export const ORDER_FLAGS: Record<Order, number> = {
  less: FLAG.CF,
  equal: FLAG.ZF,
  greater: 0,
  unordered: FLAG.CF | FLAG.PF | FLAG.ZF,
};
export const ORDER_TO_CONDITION_SHIFT = 8;
