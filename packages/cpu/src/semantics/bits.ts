import type { Semantics } from "../decode/row.ts";
import type { Builder } from "../ir/builder.ts";
import { MemoryOperand, type Operand } from "../ir/operand.ts";
import { op, type Value } from "../wasm/value.ts";
import { writeIf } from "./move.ts";

/** Single bits, bit scans and byte order. */

/** A bit number in a register reaches beyond a memory operand, in either direction. */
function wordHolding(ir: Builder, base: Operand, index: Operand): Operand {
  if (!base.isMemory || index.spec.source === "immediate") return base;
  const words = index.read().signExtend(base.bits, "i64").shrS(Math.log2(base.bits));
  const offset = base.address.offset.add(words.mul(base.bits / 8)).and(ir.field("addressMask"));
  return new MemoryOperand(ir, base.spec, offset);
}

const bitTest =
  (change?: (value: Value, mask: Value) => Value): Semantics =>
  (ir, base, index) => {
    const word = wordHolding(ir, base, index);
    const position = index.read().and(base.bits - 1);
    if (!change) return ir.flags.override({ CF: word.read().bit(position) });
    word.modify((value) => {
      ir.flags.override({ CF: value.bit(position) });
      return change(value, value.like(1).shl(position));
    });
  };

export const bt = bitTest();
export const bts = bitTest((value, mask) => value.or(mask));
export const btr = bitTest((value, mask) => value.and(mask.not()));
export const btc = bitTest((value, mask) => value.xor(mask));

const scan =
  (find: (value: Value) => Value): Semantics =>
  (ir, target, source) => {
    const value = source.read();
    ir.flags.fromResult(target.bits, value);
    writeIf(ir, value.ne(0), target.location, target.bits, find(value));
  };

export const bsf = scan((value) => op(`${value.type}.ctz`, value));
export const bsr = scan((value) => op(`${value.type}.clz`, value).xor(value.type === "i64" ? 63 : 31));

function swapWord(word: Value): Value {
  return word.and(0xff00ff00).rotl(8).or(word.and(0x00ff00ff).rotl(24));
}

export const bswap: Semantics = (_ir, target) =>
  target.modify((value) => {
    if (target.bits < 64) return swapWord(value);
    return swapWord(value.toI32())
      .toI64()
      .shl(32)
      .or(swapWord(value.shrU(32).toI32()).toI64());
  });
