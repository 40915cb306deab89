import type { Semantics } from "../decode/row.ts";
import type { Builder } from "../ir/builder.ts";
import { OPERATION } from "../ir/flag-record.ts";
import type { Operand } from "../ir/operand.ts";
import { op, type Value } from "../wasm/value.ts";

/** Shifts and rotates. A count of 0 leaves the flags alone, but still writes the operand. */

interface Shifted {
  readonly result: Value;
  setFlags(): void;
}

type Shift = (ir: Builder, bits: number, value: Value, count: Value) => Shifted;

function apply(ir: Builder, target: Operand, amount: Operand, shift: Shift): void {
  const count = amount.read().and(target.bits === 64 ? 63 : 31);
  target.modify((value) => {
    const { result, setFlags } = shift(ir, target.bits, value, count);
    ir.flags.keptIf(count.isZero(), setFlags);
    return result;
  });
}

const shifting =
  (shift: Shift): Semantics =>
  (ir, target, amount) =>
    apply(ir, target, amount, shift);

export const shl = shifting((ir, bits, value, count) => ({
  result: value.shl(count),
  setFlags: () => ir.flags.from(OPERATION.SHIFT_LEFT, bits, value, count),
}));

export const shr = shifting((ir, bits, value, count) => ({
  result: value.shrU(count),
  setFlags: () => ir.flags.from(OPERATION.SHIFT_RIGHT, bits, value, count),
}));

export const sar = shifting((ir, bits, value, count) => ({
  result: value.signExtend(bits).shrS(count),
  setFlags: () => ir.flags.from(OPERATION.SHIFT_SIGNED, bits, value.signExtend(bits), count),
}));

/** A narrow value, repeated through its word, rotates like a full one. */
const repeated = (value: Value, bits: number): Value => value.mul(bits === 8 ? 0x01010101 : bits === 16 ? 0x10001 : 1);

const leftward = (result: Value, bits: number, CF: Value) => ({ CF, OF: result.bit(bits - 1).xor(CF) });
const rightward = (result: Value, bits: number, CF: Value) => ({ CF, OF: result.xor(result.shl(1)).bit(bits - 1) });

export const rol = shifting((ir, bits, value, count) => {
  const result = repeated(value, bits).rotl(count);
  return { result, setFlags: () => ir.flags.override(leftward(result, bits, result.bit(0))) };
});

export const ror = shifting((ir, bits, value, count) => {
  const result = repeated(value, bits).rotl(count.negate());
  return { result, setFlags: () => ir.flags.override(rightward(result, bits, result.bit(bits - 1))) };
});

const throughCarry = (left: boolean): Semantics =>
  shifting((ir, bits, value, encodedCount) => {
    const count = bits < 32 ? op("i32.rem_u", encodedCount, encodedCount.like(bits + 1)) : encodedCount;
    const [less, rest] = [count.sub(1), count.like(bits).sub(count)];
    const carry = ir.flags.get("CF");
    const entering = carry.truncate(bits === 64 ? 64 : 32);
    const rotated = left
      ? value.shl(count).or(entering.shl(less)).or(value.shrU(1).shrU(rest))
      : value.shrU(count).or(entering.shl(rest)).or(value.shl(1).shl(rest));
    const result = count.select(rotated, value);
    const carryOut = count.select(value.bit(left ? rest : less), carry);
    return { result, setFlags: () => ir.flags.override((left ? leftward : rightward)(result, bits, carryOut)) };
  });

export const rcl = throughCarry(true);
export const rcr = throughCarry(false);

const double =
  (left: boolean): Semantics =>
  (ir, target, source, amount) => {
    const filler = source.read();
    apply(ir, target, amount, (_ir, bits, value, count) => {
      const rest = count.like(bits - 1).sub(count);
      const shifted = (): Value =>
        left ? value.shl(count).or(filler.shrU(1).shrU(rest)) : value.shrU(count).or(filler.shl(1).shl(rest));
      // The count of a 16-bit shift can reach its width, and beyond.
      const rotated = (): Value =>
        filler
          .shl(16)
          .or(value)
          .rotl(left ? count : count.negate());
      const result = bits === 16 ? rotated() : shifted();
      const carryOut = value.bit(left ? rest.add(1) : count.sub(1));
      const given = (left ? leftward : rightward)(result, bits, carryOut);
      return { result, setFlags: () => ir.flags.fromResult(bits, result, given) };
    });
  };

export const shld = double(true);
export const shrd = double(false);
