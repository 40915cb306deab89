import { INDEFINITE, isNumber, isSignalling, QUIET_BIT, type Real } from "./real.ts";

/** The exceptions, at their places in MXCSR and in the x87 status and control words. */
export const EXCEPTION = {
  INVALID: 1 << 0,
  DENORMAL: 1 << 1,
  ZERO_DIVIDE: 1 << 2,
  OVERFLOW: 1 << 3,
  UNDERFLOW: 1 << 4,
  INEXACT: 1 << 5,
} as const;
export const ALL_EXCEPTIONS = 0x3f;
/** Those found in the operands, before there is a result. */
export const OPERAND_EXCEPTIONS = EXCEPTION.INVALID | EXCEPTION.DENORMAL | EXCEPTION.ZERO_DIVIDE;

export const ROUNDING = { NEAREST: 0, DOWN: 1, UP: 2, TOWARD_ZERO: 3 } as const;

/** The controls under which one instruction computes, and what it has raised so far. */
export class Environment {
  readonly unit: "sse" | "x87";
  readonly masks: number;
  rounding: number;
  flushToZero = false;
  raised = 0;
  /** The last rounding increased the magnitude: the x87 unit's C1. */
  roundedUp = false;

  constructor(unit: "sse" | "x87", masks: number, rounding: number) {
    this.unit = unit;
    this.masks = masks;
    this.rounding = rounding;
  }

  get unmasked(): number {
    return this.raised & ~this.masks & ALL_EXCEPTIONS;
  }

  raise(exceptions: number): void {
    this.raised |= exceptions;
  }

  invalid(): Real {
    this.raise(EXCEPTION.INVALID);
    return INDEFINITE;
  }

  /** To be called once no exception of higher priority applies. */
  noteDenormals(left: Real, right = left): void {
    if (left.denormal || right.denormal) this.raise(EXCEPTION.DENORMAL);
  }

  /** The result of an operation on these operands, unless both are numbers. */
  propagate(left: Real, right = left): Real | undefined {
    if (isNumber(left) && isNumber(right)) return undefined;
    if (left.kind === "unsupported" || right.kind === "unsupported") return this.invalid();
    if (isSignalling(left) || isSignalling(right)) this.raise(EXCEPTION.INVALID);
    const chosen = left.kind !== "nan" || (right.kind === "nan" && this.#prefersSecond(left, right)) ? right : left;
    return { ...chosen, significand: chosen.significand | QUIET_BIT };
  }

  /** Of two NaNs SSE takes the first, and the x87 unit the larger significand, or else the positive one. */
  #prefersSecond(left: Real, right: Real): boolean {
    if (this.unit === "sse") return false;
    return left.significand === right.significand ? left.negative : left.significand < right.significand;
  }
}
