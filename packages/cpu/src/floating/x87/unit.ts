import type { Helper } from "../../ir/builder.ts";
import { X87_REGISTERS } from "../../state/layout.ts";
import { ALL_EXCEPTIONS, Environment, EXCEPTION, OPERAND_EXCEPTIONS } from "../soft/environment.ts";
import { DOUBLE, decode, EXTENDED, encode, INDEFINITE, type Real, SINGLE, UNSUPPORTED } from "../soft/real.ts";
import { round } from "../soft/round.ts";
import {
  ALL_OCCUPIED,
  CONTROL,
  REGISTER_SHIFT,
  STACK_DEPTH,
  STATUS,
  X87_CONTROL,
  X87_OCCUPIED,
  X87_STATUS,
  X87_TOP,
} from "../state.ts";

/** By the control word's precision field. */
const PRECISIONS = [SINGLE, EXTENDED, DOUBLE, EXTENDED].map((format) => format.precision);
const LAST_SLOT = STACK_DEPTH - 1;
const INDEFINITE_BITS = encode(EXTENDED, INDEFINITE);

export const readExtended = (view: DataView, address: number): bigint =>
  view.getBigUint64(address, true) | (BigInt(view.getUint16(address + 8, true)) << 64n);

export function writeExtended(view: DataView, address: number, bits: bigint): void {
  view.setBigUint64(address, bits, true);
  view.setUint16(address + 8, Number(bits >> 64n), true);
}

export const registerAddress = (top: number, slot: number): number =>
  X87_REGISTERS + (((top + slot) & LAST_SLOT) << REGISTER_SHIFT);

/** The x87 unit during one instruction in the soft float. Slots count from the top of the stack. */
export class Unit extends Environment {
  readonly view: DataView;
  /** Of the four basic operations and the square root. */
  readonly precision: number;
  /** The exceptions that stop the instruction if they are unmasked. */
  blocking = OPERAND_EXCEPTIONS;
  #status: number;
  #top: number;
  #occupied: number;
  #overflowed = false;

  constructor(view: DataView) {
    const control = view.getUint32(X87_CONTROL, true);
    super("x87", control & ALL_EXCEPTIONS, (control >> CONTROL.ROUNDING_SHIFT) & 3);
    this.view = view;
    this.precision = PRECISIONS[(control >> CONTROL.PRECISION_SHIFT) & 3];
    this.#status = view.getUint32(X87_STATUS, true) & ~STATUS.C1;
    this.#top = view.getUint32(X87_TOP, true);
    this.#occupied = view.getUint32(X87_OCCUPIED, true);
  }

  /** The instruction must leave registers and memory as they are. */
  get blocked(): boolean {
    return (this.unmasked & this.blocking) !== 0;
  }

  isEmpty(slot: number): boolean {
    return (this.#occupied & (1 << slot)) === 0;
  }

  /** An empty register is a stack fault, and reads as the indefinite NaN. */
  bits(slot: number): bigint {
    if (!this.isEmpty(slot)) return readExtended(this.view, registerAddress(this.#top, slot));
    this.raise(EXCEPTION.INVALID | STATUS.STACK_FAULT);
    return INDEFINITE_BITS;
  }

  /** An empty register makes any operation invalid, whatever its other operand. */
  read(slot: number): Real {
    const bits = this.bits(slot);
    return this.isEmpty(slot) ? UNSUPPORTED : decode(EXTENDED, bits);
  }

  setBits(slot: number, bits: bigint): void {
    if (this.blocked) return;
    writeExtended(this.view, registerAddress(this.#top, slot), this.#overflowed ? INDEFINITE_BITS : bits);
    this.#occupied |= 1 << slot;
  }

  write(slot: number, real: Real, precision = EXTENDED.precision): void {
    if (!this.blocked) this.setBits(slot, encode(EXTENDED, round(this, real, EXTENDED, precision)));
  }

  /** Before a push. False after a stack fault, which makes all that the instruction writes indefinite. */
  checkRoom(): boolean {
    if (this.raised & STATUS.STACK_FAULT) return false;
    if (this.isEmpty(LAST_SLOT)) return true;
    this.raise(EXCEPTION.INVALID | STATUS.STACK_FAULT);
    this.#overflowed = true;
    return false;
  }

  /** Makes way for a new ST(0), which must then be written. */
  push(): void {
    if (this.blocked) return;
    this.#top = (this.#top - 1) & LAST_SLOT;
    this.#occupied = (this.#occupied << 1) & ALL_OCCUPIED;
  }

  pop(count = 1): void {
    if (this.blocked) return;
    this.#top = (this.#top + count) & LAST_SLOT;
    this.#occupied >>= count;
  }

  setConditions(affected: number, values: number): void {
    this.#status = (this.#status & ~affected) | values;
  }

  /** For the few instructions that clear C1 only on a stack fault. */
  keepC1(): void {
    if (!(this.raised & STATUS.STACK_FAULT)) this.#status |= this.view.getUint32(X87_STATUS, true) & STATUS.C1;
  }

  finish(): void {
    if (this.blocked) this.raised &= OPERAND_EXCEPTIONS | STATUS.STACK_FAULT;
    const c1 = this.#overflowed || this.roundedUp ? STATUS.C1 : 0;
    this.view.setUint32(X87_STATUS, this.#status | this.raised | c1 | (this.unmasked ? STATUS.PENDING : 0), true);
    this.view.setUint32(X87_TOP, this.#top, true);
    this.view.setUint32(X87_OCCUPIED, this.#occupied, true);
  }
}

export function withUnit(run: (unit: Unit, ...inputs: bigint[]) => ReturnType<Helper>): Helper {
  return ({ state: { view } }, ...inputs) => {
    const unit = new Unit(view);
    const result = run(unit, ...inputs);
    unit.finish();
    return result;
  };
}
