import type { Semantics } from "../decode/row.ts";
import { i32, op, opWith, type Value } from "../wasm/value.ts";
import { binary } from "./integer.ts";
import {
  integerShape,
  isMmx,
  readVector,
  replace,
  shuffle,
  VECTOR_BYTES,
  writeVector,
  zeroVector,
} from "./operands.ts";

/** Instructions that rearrange lanes. WebAssembly's fast shuffle needs constants, which only the compiler has. */

const sequence = (length: number): number[] => Array.from({ length }, (_, position) => position);
const byteNumbers = (): Value => opWith("v128.const", sequence(VECTOR_BYTES));

/** Like `shuffle`, within one vector, for lane numbers that may be known only at run time. */
function permute(bits: 16 | 32, lanes: readonly Value[], vector: Value): Value {
  if (lanes.every((lane) => lane.constant !== undefined)) {
    const numbers = lanes.map((lane) => Number(lane.constant));
    return shuffle(bits, numbers, vector, vector);
  }
  const [step, first] = bits === 16 ? [0x0202, 0x0100] : [0x04040404, 0x03020100];
  let bytes = byteNumbers();
  lanes.forEach((lane, position) => {
    if (lane.constant !== position) bytes = replace(integerShape(bits), position, bytes, lane.mul(step).add(first));
  });
  return op("i8x16.swizzle", vector, bytes);
}

const fourFields = (order: Value): Value[] => sequence(4).map((field) => order.shrU(2 * field).and(3));

/** PSHUFD, and PSHUFW on the four words from `first`. */
export function shuffleFour(bits: 16 | 32, first = 0): Semantics {
  return (ir, target, source, order) => {
    const fields = fourFields(order.read());
    const lanes = sequence(128 / bits).map((lane) => fields[lane - first]?.add(first) ?? i32(lane));
    writeVector(ir, target, permute(bits, lanes, readVector(ir, source)));
  };
}

export const shufps: Semantics = (ir, target, source, order) => {
  const [right, left] = [readVector(ir, source), readVector(ir, target)];
  const fields = fourFields(order.read());
  if (fields[0].constant === undefined) {
    writeVector(ir, target, shuffle(64, [0, 3], permute(32, fields, left), permute(32, fields, right)));
  } else {
    const lanes = fields.map((field, lane) => Number(field.constant) + (lane < 2 ? 0 : 4));
    writeVector(ir, target, shuffle(32, lanes, left, right));
  }
};

export const shufpd: Semantics = (ir, target, source, order) => {
  const [right, left] = [readVector(ir, source), readVector(ir, target)];
  const [lowFromHigh, highFromHigh] = [order.read().bit(0), order.read().bit(1)];
  const startingWith = (low: number): Value =>
    highFromHigh.select(shuffle(64, [low, 3], left, right), shuffle(64, [low, 2], left, right));
  writeVector(ir, target, lowFromHigh.select(startingWith(1), startingWith(0)));
};

export function unpack(bits: number, half: "low" | "high"): Semantics {
  const count = 128 / bits;
  return binary((left, right, mmx) => {
    const first = half === "low" ? 0 : count / (mmx ? 4 : 2);
    const lanes = sequence(count).map((lane) => first + (lane >> 1) + (lane & 1) * count);
    return shuffle(bits, lanes, left, right);
  });
}

/** MOVSLDUP, MOVSHDUP and MOVDDUP. */
export const duplicate =
  (bits: number, lanes: readonly number[]): Semantics =>
  (ir, target, source) => {
    const vector = readVector(ir, source);
    writeVector(ir, target, shuffle(bits, lanes, vector, vector));
  };

export function shiftBytes(direction: "left" | "right"): Semantics {
  return (ir, target, source) => {
    const vector = readVector(ir, target);
    const count = source.read().ltU(VECTOR_BYTES).select(source.read(), VECTOR_BYTES);
    if (count.constant === undefined) {
      const bytes = op(direction === "left" ? "i8x16.sub" : "i8x16.add", byteNumbers(), op("i8x16.splat", count));
      writeVector(ir, target, op("i8x16.swizzle", vector, bytes));
      return;
    }
    const first = direction === "left" ? VECTOR_BYTES - Number(count.constant) : Number(count.constant);
    const bytes = sequence(VECTOR_BYTES).map((byte) => first + byte);
    const [low, high] = direction === "left" ? [zeroVector(), vector] : [vector, zeroVector()];
    writeVector(ir, target, shuffle(8, bytes, low, high));
  };
}

export const pextrw: Semantics = (ir, target, source, position) => {
  const vector = readVector(ir, source);
  const lane = position.read().and(isMmx(source) ? 3 : 7);
  const from = lane.constant === undefined ? permute(16, [lane], vector) : vector;
  target.write(opWith("i16x8.extract_lane_u", [Number(lane.constant ?? 0)], from));
};

export const pinsrw: Semantics = (ir, target, source, position) => {
  const word = source.read();
  const vector = readVector(ir, target);
  const lane = position.read().and(isMmx(target) ? 3 : 7);
  if (lane.constant === undefined) {
    const wordNumbers = op("i8x16.shr_u", byteNumbers(), i32(1));
    const chosen = op("i8x16.eq", wordNumbers, op("i8x16.splat", lane));
    writeVector(ir, target, op("v128.bitselect", op("i16x8.splat", word), vector, chosen));
  } else writeVector(ir, target, replace("i16x8", Number(lane.constant), vector, word));
};
