import { FS, PAGE_SHIFT, PAGE_SIZE } from "../state/architecture.ts";
import { SEGMENT_FIELD, SEGMENT_SHIFT, SEGMENTS, TLB_ENTRY_SHIFT, TLB_FIELD, type TlbTable } from "../state/layout.ts";
import type { FunctionBuilder } from "../wasm/function.ts";
import { i32, type Value } from "../wasm/value.ts";
import type { Access, Address } from "./builder.ts";

/** The address arithmetic that both tiers inline: segmentation, and the fast path through a TLB. */

export interface StateReader {
  get(address: number | Value, type: "i64"): Value;
}

export function segmentField(
  state: StateReader,
  segment: Value,
  field: "BASE" | "LOWEST" | `${"READ" | "WRITE"}_END`,
): Value {
  return state.get(segment.shl(SEGMENT_SHIFT).add(SEGMENTS + SEGMENT_FIELD[field]), "i64");
}

/** In 64-bit mode only FS and GS have a base. */
export function longLinear(state: StateReader, { segment, offset }: Address): Value {
  const based = segment.geU(FS);
  return based.constant === 0 ? offset : offset.add(based.select(segmentField(state, segment, "BASE"), 0));
}

export function legacyLinear(state: StateReader, { segment, offset }: Address): Value {
  return offset
    .add(segmentField(state, segment, "BASE"))
    .toI32()
    .toI64();
}

export function outsideSegment(state: StateReader, { segment, offset }: Address, bytes: Value, access: Access): Value {
  const end = segmentField(state, segment, access === "read" ? "READ_END" : "WRITE_END");
  return offset.ltU(segmentField(state, segment, "LOWEST")).or(offset.add(bytes.toI64()).gtU(end));
}

export interface Probe {
  /** 1 unless all the bytes may be reached directly. */
  readonly misses: Value;
  /** On a hit: the address's offset in its page. */
  readonly offset: Value;
  /** Where they are, on a hit. */
  pointer(): Value;
}

/** `user` is 0 or 1. */
export function probe(
  code: FunctionBuilder,
  table: TlbTable,
  user: Value,
  linear: Value,
  bytes: Value,
  access: Access,
): Probe {
  const low = linear.toI32();
  const slot = low.shrU(PAGE_SHIFT - TLB_ENTRY_SHIFT).and((table.entries - 1) << TLB_ENTRY_SHIFT);
  const half = user.mul(table.entries << TLB_ENTRY_SHIFT);
  const entry = half.constant === undefined ? slot.add(half) : slot;
  const base = table.address + Number(half.constant ?? 0);
  const tag = code.load("i64", entry, base + (access === "read" ? TLB_FIELD.READ_TAG : TLB_FIELD.WRITE_TAG));
  const offset = linear.sub(tag);
  return {
    offset,
    // One comparison tests both the page and that the access ends on it.
    misses: offset.gtU(i32(PAGE_SIZE).sub(bytes).toI64()),
    pointer: () => low.add(code.load("i32", entry, base + TLB_FIELD.DELTA)),
  };
}
