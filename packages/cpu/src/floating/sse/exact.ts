import type { Builder, Helper } from "../../ir/builder.ts";
import { CR4, VECTOR } from "../../state/architecture.ts";
import { ARGUMENTS, CONTROL_4, MXCSR } from "../../state/layout.ts";
import { Fault } from "../../system/fault.ts";
import { extract, replace } from "../../vector/operands.ts";
import { i32, op, type Value } from "../../wasm/value.ts";
import { ALL_EXCEPTIONS, Environment, OPERAND_EXCEPTIONS } from "../soft/environment.ts";
import { decode, encode, type Format, type Real, shifted, zero } from "../soft/real.ts";
import { round } from "../soft/round.ts";
import { SSE_CONTROL } from "../state.ts";

/** The way from an SSE instruction into the soft float, which handles every case. */

const RESULT_HIGH = ARGUMENTS + 8;

export class SseEnvironment extends Environment {
  readonly #denormalsAreZero: boolean;

  constructor(control: number) {
    super("sse", (control >> SSE_CONTROL.MASK_SHIFT) & ALL_EXCEPTIONS, (control >> SSE_CONTROL.ROUNDING_SHIFT) & 3);
    this.flushToZero = (control & SSE_CONTROL.FLUSH_TO_ZERO) !== 0;
    this.#denormalsAreZero = (control & SSE_CONTROL.DENORMALS_ARE_ZERO) !== 0;
  }

  operand(format: Format, bits: bigint): Real {
    const real = decode(format, bits);
    return real.denormal && this.#denormalsAreZero ? zero(real.negative) : real;
  }

  result(format: Format, real: Real): bigint {
    return encode(format, round(this, real, format));
  }
}

export interface LaneLayout {
  readonly count: number;
  readonly operandBits: number;
  readonly resultBits: number;
}

export type LaneOperation = (environment: SseEnvironment, left: bigint, right: bigint, immediate: number) => bigint;

/** Emits the call, inside a fallback. It takes vectors, and gives one that is zero above its results. */
export type Exact = (ir: Builder, left: Value, right: Value, immediate?: Value) => Value;

export function exact({ count, operandBits, resultBits }: LaneLayout, operation: LaneOperation): Exact {
  const helper: Helper = ({ state: { view } }, leftLow, leftHigh, rightLow, rightHigh, immediate) => {
    const control = view.getUint32(MXCSR, true);
    const environment = new SseEnvironment(control);
    const [left, right] = [leftLow | (leftHigh << 64n), rightLow | (rightHigh << 64n)];
    let results = 0n;
    for (let lane = 0; lane < count; lane++) {
      const part = (vector: bigint): bigint => BigInt.asUintN(operandBits, shifted(vector, -lane * operandBits));
      results |= shifted(operation(environment, part(left), part(right), Number(immediate)), lane * resultBits);
    }
    // An unmasked exception in any lane's operands stops all lanes before they compute.
    if (environment.unmasked & OPERAND_EXCEPTIONS) environment.raised &= OPERAND_EXCEPTIONS;
    view.setUint32(MXCSR, control | environment.raised, true);
    if (environment.unmasked) throw new Fault(view.getUint32(CONTROL_4, true) & CR4.OSXMMEXCPT ? VECTOR.XF : VECTOR.UD);
    view.setBigUint64(RESULT_HIGH, results >> 64n, true);
    return BigInt.asUintN(64, results);
  };
  return (ir, left, right, immediate = i32(0)) => {
    const halves = [left, right].flatMap((vector) => [extract("i64x2", 0, vector), extract("i64x2", 1, vector)]);
    const low = ir.call(helper, ...halves, immediate);
    return replace("i64x2", 1, op("i64x2.splat", low), ir.code.load("i64", RESULT_HIGH));
  };
}
