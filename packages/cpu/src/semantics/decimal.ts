import type { Semantics } from "../decode/row.ts";
import type { Builder } from "../ir/builder.ts";
import { OPERATION } from "../ir/flag-record.ts";
import { RAX, VECTOR } from "../state/architecture.ts";
import { i32, op, type Value } from "../wasm/value.ts";

/** Binary-coded decimal. */

const lowDigitCarries = (ir: Builder, al: Value): Value => al.and(0x0f).gtU(9).or(ir.flags.get("AF"));

function setFlags(ir: Builder, al: Value, adjusted: Value, carry: Value): void {
  ir.flags.from(OPERATION.WITH_CARRY, 8, al, al.xor(adjusted.shl(4)), { CF: carry, OF: i32(0) });
}

const adjustPacked =
  (direction: 1 | -1): Semantics =>
  (ir) => {
    const al = ir.readRegister(RAX, 8);
    const low = lowDigitCarries(ir, al);
    const high = al.gtU(0x99).or(ir.flags.get("CF"));
    const result = al.add(low.mul(0x06).add(high.mul(0x60)).mul(direction));
    setFlags(ir, result, low, direction > 0 ? high : high.or(low.and(al.ltU(6))));
    ir.writeRegister(RAX, result, 8);
  };

const adjustUnpacked =
  (direction: 1 | -1): Semantics =>
  (ir) => {
    const ax = ir.readRegister(RAX, 16);
    const carries = lowDigitCarries(ir, ax);
    const result = ax.add(carries.mul(direction * 0x106)).and(0xff0f);
    setFlags(ir, result, carries, carries);
    ir.writeRegister(RAX, result, 16);
  };

export const daa = adjustPacked(1);
export const das = adjustPacked(-1);
export const aaa = adjustUnpacked(1);
export const aas = adjustUnpacked(-1);

export const aam: Semantics = (ir, radix) => {
  const [al, base] = [ir.readRegister(RAX, 8), radix.read()];
  ir.faultIf(base.isZero(), VECTOR.DE);
  const low = op("i32.rem_u", al, base);
  ir.flags.fromResult(8, low);
  ir.writeRegister(RAX, op("i32.div_u", al, base).shl(8).or(low), 16);
};

export const aad: Semantics = (ir, radix) => {
  const ax = ir.readRegister(RAX, 16);
  const al = ax.shrU(8).mul(radix.read()).add(ax).and(0xff);
  ir.flags.fromResult(8, al);
  ir.writeRegister(RAX, al, 16);
};
