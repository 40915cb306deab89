import type { Semantics } from "../decode/row.ts";
import type { Builder } from "../ir/builder.ts";
import { OPERATION } from "../ir/flag-record.ts";
import { DIVIDE_WIDE, productHigh, signedProductHigh } from "../ir/wide.ts";
import { RAX, RDX, VECTOR } from "../state/architecture.ts";
import { op, type Value } from "../wasm/value.ts";

/** Multiplication and division. A double-width value lives in rDX:rAX, or in AH:AL. */

function writePair(ir: Builder, bits: number, high: Value, low: Value): void {
  if (bits === 8) ir.writeRegister(RAX, high.toI32().shl(8).or(low.truncate(8)), 16);
  else {
    ir.writeRegister(RAX, low.truncate(bits), bits);
    ir.writeRegister(RDX, high.truncate(bits), bits);
  }
}

/** For operands of up to 32 bits. */
function readPair(ir: Builder, bits: number): Value {
  if (bits === 8) return ir.readRegister(RAX, 16).toI64();
  return ir.readRegister(RDX, bits).toI64().shl(bits).or(ir.readRegister(RAX, bits).toI64());
}

export const mul: Semantics = (ir, source) => {
  const { bits } = source;
  const [right, left] = [source.read().toI64(), ir.readRegister(RAX, bits).toI64()];
  const low = left.mul(right);
  const high = bits === 64 ? productHigh(left, right) : low.shrU(bits);
  const spills = high.ne(0);
  ir.flags.fromResult(bits, low, { CF: spills, OF: spills });
  writePair(ir, bits, high, low);
};

export const imulWide: Semantics = (ir, source) => {
  const { bits } = source;
  const [right, left] = [source.read().signExtend(bits, "i64"), ir.readRegister(RAX, bits).signExtend(bits, "i64")];
  const low = left.mul(right);
  ir.flags.from(OPERATION.SIGNED_PRODUCT, bits, left, right);
  writePair(ir, bits, bits === 64 ? signedProductHigh(left, right) : low.shrU(bits), low);
};

export const imul: Semantics = (ir, target, source, factor = target) => {
  const [left, right] = [source.read(), factor.read()];
  ir.flags.from(OPERATION.SIGNED_PRODUCT, target.bits, left, right);
  target.write(left.mul(right));
};

function divideWide(ir: Builder, high: Value, low: Value, divisor: Value): Value {
  ir.faultIf(high.geU(divisor), VECTOR.DE);
  const narrow = (): Value => op("i64.div_u", low, divisor);
  return ir.choose(high.isZero(), "i64", narrow, () => DIVIDE_WIDE.call(high, low, divisor));
}

export const div: Semantics = (ir, source) => {
  const { bits } = source;
  const divisor = source.read().toI64();
  const low = bits === 64 ? ir.readRegister(RAX, 64) : readPair(ir, bits);
  if (bits < 64) ir.faultIf(low.shrU(bits).geU(divisor), VECTOR.DE);
  const quotient = bits < 64 ? op("i64.div_u", low, divisor) : divideWide(ir, ir.readRegister(RDX, 64), low, divisor);
  writePair(ir, bits, low.sub(quotient.mul(divisor)), quotient);
};

/** Negates `value` where `sign` is all ones. */
const withSign = (value: Value, sign: Value): Value => value.xor(sign).sub(sign);

export const idiv: Semantics = (ir, source) => {
  const { bits } = source;
  const divisor = source.read().signExtend(bits, "i64");
  const low = bits === 64 ? ir.readRegister(RAX, 64) : readPair(ir, bits).signExtend(2 * bits, "i64");
  const high = bits === 64 ? ir.readRegister(RDX, 64) : low.shrS(63);
  const [dividendSign, divisorSign] = [high.shrS(63), divisor.shrS(63)];
  const [size, step] = [withSign(low, dividendSign), withSign(divisor, divisorSign)];
  if (bits < 64) ir.faultIf(step.isZero(), VECTOR.DE);
  const highSize = high.xor(dividendSign).sub(low.isZero().select(dividendSign, 0));
  const magnitude = bits < 64 ? op("i64.div_u", size, step) : divideWide(ir, highSize, size, step);
  const sign = dividendSign.xor(divisorSign);
  ir.faultIf(magnitude.gtU(sign.negate().add((1n << BigInt(bits - 1)) - 1n)), VECTOR.DE);
  const quotient = withSign(magnitude, sign);
  writePair(ir, bits, low.sub(quotient.mul(divisor)), quotient);
};
