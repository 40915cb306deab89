import type { Semantics } from "../../decode/row.ts";
import { type Builder, type Helper, storageOf } from "../../ir/builder.ts";
import { i32, i64, type Value } from "../../wasm/value.ts";
import { convert } from "../soft/arithmetic.ts";
import { EXCEPTION, ROUNDING } from "../soft/environment.ts";
import { EXTENDED, encode, type Format, finite, magnitude, type Real, SINGLE, shifted } from "../soft/real.ts";
import { encodeInteger, round, roundToInteger } from "../soft/round.ts";
import { CONTROL, EXTENDED_BYTES } from "../state.ts";
import { Extended, loadExtended } from "./extended.ts";
import { REFUSED, resultOf, roundingOf, statusOf, TO_DOUBLE, TO_INTEGER, TO_SINGLE } from "./rounding.ts";
import type { Source } from "./sources.ts";
import { Stack } from "./stack.ts";
import { readExtended, type Unit, withUnit } from "./unit.ts";

/** Numbers on their way between the x87 stack and memory. */

const DECIMAL_DIGITS = 18;
const LARGEST_DECIMAL = 10n ** BigInt(DECIMAL_DIGITS) - 1n;
const DECIMAL_SIGN = 1n << 79n;
const DECIMAL_INDEFINITE = 0xffffc000000000000000n;

function pushBits(unit: Unit, bits: () => bigint): void {
  // A denormal is loaded even if its exception is unmasked.
  unit.blocking = EXCEPTION.INVALID;
  const value = unit.checkRoom() ? bits() : 0n;
  unit.push();
  unit.setBits(0, value);
}

export function load(source: Source): Semantics {
  const helper = withUnit((unit, raw) =>
    pushBits(unit, () => encode(EXTENDED, convert(unit, source.decode(unit, raw)))),
  );
  return (ir, operand) => {
    const stack = new Stack(ir, operand);
    const { value, unusual, raw } = source.fetch(stack, operand);
    stack.needRoom();
    stack.fallback(unusual, () => ir.call(helper, raw));
    stack.push(value);
    stack.report();
  };
}

const stackIsFull = withUnit((unit) => pushBits(unit, () => 0n));

function push(ir: Builder, stack: Stack, value: Extended): void {
  stack.needRoom();
  stack.fallback(i32(0), () => ir.call(stackIsFull));
  stack.push(value);
  stack.report();
}

export const loadExtendedReal: Semantics = (ir, operand) => {
  const stack = new Stack(ir, operand);
  push(ir, stack, loadExtended(ir.code, ir.locate(operand.address, EXTENDED_BYTES, "read")));
};

/** A constant is rounded as the control word says, but raises nothing. */
export const loadConstant =
  (real: Real): Semantics =>
  (ir) => {
    const stack = new Stack(ir);
    const top = magnitude(real);
    const longer = shifted(real.significand, real.exponent - top + EXTENDED.precision);
    const mode = roundingOf(stack.control);
    const up = mode.eq(ROUNDING.UP).or(longer & 1n ? mode.eq(ROUNDING.NEAREST) : 0);
    const significand = i64(longer >> 1n).add(real.significand > 1n ? up.toI64() : 0);
    push(ir, stack, new Extended(significand, i32(real.kind === "zero" ? 0 : top + EXTENDED.bias)));
  };

const loadDecimal = withUnit((unit, pointer) =>
  pushBits(unit, () => {
    const bits = readExtended(unit.view, Number(pointer));
    let size = 0n;
    for (let digit = DECIMAL_DIGITS - 1; digit >= 0; digit--) size = size * 10n + (shifted(bits, -4 * digit) & 0xfn);
    return encode(EXTENDED, finite(bits >= DECIMAL_SIGN, size, 0));
  }),
);

export const fbld: Semantics = (ir, operand) => {
  const stack = new Stack(ir, operand);
  const pointer = ir.locate(operand.address, EXTENDED_BYTES, "read");
  stack.record();
  ir.call(loadDecimal, pointer);
};

/** The helper stores at a located pointer, and answers 0 if an unmasked exception forbids that. */
function softStore(bits: number, pops: number, encodeTop: (unit: Unit) => bigint): Helper {
  return withUnit((unit, pointer) => {
    const result = encodeTop(unit);
    if (unit.unmasked & ~EXCEPTION.INEXACT) {
      unit.raised &= ~EXCEPTION.INEXACT;
      unit.roundedUp = false;
      return 0n;
    }
    for (let word = 0; word < bits / 16; word++) {
      unit.view.setUint16(Number(pointer) + 2 * word, Number(shifted(result, -16 * word) & 0xffffn), true);
    }
    unit.pop(pops);
    return 1n;
  });
}

function callStore(ir: Builder, helper: Helper, pointer: Value): void {
  ir.when(ir.call(helper, pointer).toI32(), () => ir.writeAt(pointer, () => {}));
}

type Narrow = (control: Value, value: Extended) => { bits: Value; status: Value };

function store(bits: number, pops: number, narrow: Narrow, encodeTop: (unit: Unit) => bigint): Semantics {
  const helper = softStore(bits, pops, encodeTop);
  return (ir, operand) => {
    const stack = new Stack(ir, operand);
    const pointer = ir.locate(operand.address, bits / 8, "write");
    const result = narrow(stack.control, stack.read(0));
    stack.fallback(result.status.and(REFUSED), () => callStore(ir, helper, pointer));
    ir.writeAt(pointer, () => ir.code.store(storageOf(bits), pointer, 0, result.bits.truncate(bits)));
    stack.report(result.status);
    stack.pop(pops);
  };
}

export function storeFloat(format: Format, pops: number): Semantics {
  const narrow: Narrow = (control, value) => {
    const result = (format === SINGLE ? TO_SINGLE : TO_DOUBLE).call(control, ...value.parts);
    return { bits: resultOf(result), status: statusOf(result) };
  };
  return store(format.bits, pops, narrow, (unit) => {
    const top = unit.read(0);
    return encode(format, round(unit, unit.propagate(top) ?? top, format));
  });
}

export function storeInteger(bits: number, pops: number, rounding?: "truncate"): Semantics {
  const narrow: Narrow = (control, value) => {
    const result = TO_INTEGER.call(
      control.or(rounding ? ROUNDING.TOWARD_ZERO << CONTROL.ROUNDING_SHIFT : 0),
      ...value.parts,
    );
    const integer = resultOf(result);
    return { bits: integer, status: statusOf(result).or(integer.signExtend(bits).ne(integer).mul(REFUSED)) };
  };
  return store(bits, pops, narrow, (unit) => {
    if (rounding) unit.rounding = ROUNDING.TOWARD_ZERO;
    return encodeInteger(unit, unit.read(0), bits);
  });
}

const storeBits = softStore(EXTENDED.bits, 1, (unit) => unit.bits(0));

export const storeExtendedReal: Semantics = (ir, operand) => {
  const stack = new Stack(ir, operand);
  const pointer = ir.locate(operand.address, EXTENDED_BYTES, "write");
  const value = stack.read(0);
  stack.fallback(i32(0), () => callStore(ir, storeBits, pointer));
  ir.writeAt(pointer, () => value.store(ir.code, pointer));
  stack.report();
  stack.pop(1);
};

const storeDecimal = softStore(EXTENDED.bits, 1, (unit) => {
  const top = unit.read(0);
  const integer = roundToInteger(unit, top, -LARGEST_DECIMAL, LARGEST_DECIMAL);
  if (integer === undefined) return DECIMAL_INDEFINITE;
  // Packed decimal digits are the decimal numeral read as a hexadecimal one.
  return BigInt(`0x${top.negative ? -integer : integer}`) | (top.negative ? DECIMAL_SIGN : 0n);
});

export const fbstp: Semantics = (ir, operand) => {
  const stack = new Stack(ir, operand);
  const pointer = ir.locate(operand.address, EXTENDED_BYTES, "write");
  stack.record();
  callStore(ir, storeDecimal, pointer);
};
