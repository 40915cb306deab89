import type { Semantics } from "../decode/row.ts";
import { deliverPending, requireMmx } from "../floating/guards.ts";
import type { Lanes } from "../floating/sse/lanes.ts";
import { X87_OCCUPIED, X87_TOP } from "../floating/state.ts";
import { storageOf } from "../ir/builder.ts";
import { RDI } from "../state/architecture.ts";
import { i32, op } from "../wasm/value.ts";
import {
  extract,
  isMmx,
  readLow,
  readVector,
  replace,
  shuffle,
  writeLow,
  writeVector,
  zeroVector,
} from "./operands.ts";

export const moveAligned: Semantics = (ir, target, source) => writeVector(ir, target, readVector(ir, source));

export const moveUnaligned: Semantics = (ir, target, source) =>
  writeVector(ir, target, readVector(ir, source, "unaligned"), "unaligned");

/** MOVD and MOVQ. */
export const moveLow: Semantics = (ir, target, source) =>
  writeLow(ir, target, readLow(ir, source, Math.min(target.bits, source.bits)));

/** MOVSS and MOVSD: only a load clears the rest of the register. */
export const moveScalar =
  (lanes: Lanes): Semantics =>
  (ir, target, source) => {
    const value = lanes.read(ir, source);
    if (target.isMemory) {
      const pointer = ir.locate(target.address, target.bits / 8, "write");
      ir.writeAt(pointer, () => ir.code.store(lanes.type, pointer, 0, value));
    } else lanes.write(ir, target, value, source.isMemory ? zeroVector() : undefined);
  };

/** Moves 64 bits between a half of a register and memory, or another register's half. */
export const moveHalf =
  (to: 0 | 1, from: 0 | 1): Semantics =>
  (ir, target, source) => {
    if (target.isMemory) target.write(extract("i64x2", from, readVector(ir, source)));
    else if (source.isMemory) writeVector(ir, target, replace("i64x2", to, readVector(ir, target), source.read()));
    else {
      const halves = to === 0 ? [2 + from, 1] : [0, 2 + from];
      writeVector(ir, target, shuffle(64, halves, readVector(ir, target), readVector(ir, source)));
    }
  };

/** MASKMOVQ and MASKMOVDQU: stores at rDI the bytes whose mask byte has its top bit set. */
export const maskedStore: Semantics = (ir, source, mask) => {
  const offset = ir.readRegister(RDI, 64).and(ir.field("addressMask"));
  const storage = storageOf(source.bits);
  const pointer = ir.locate({ segment: ir.field("segment"), offset }, source.bits / 8, "modify");
  const old = ir.code.load(storage, pointer);
  const chosen = op("i8x16.lt_s", readVector(ir, mask), zeroVector());
  const mmx = isMmx(source);
  const merged = op("v128.bitselect", readVector(ir, source), mmx ? op("i64x2.splat", old) : old, chosen);
  ir.writeAt(pointer, () => ir.code.store(storage, pointer, 0, mmx ? extract("i64x2", 0, merged) : merged));
};

export const emms: Semantics = (ir) => {
  requireMmx(ir);
  deliverPending(ir);
  ir.set(X87_TOP, i32(0));
  ir.set(X87_OCCUPIED, i32(0));
};
