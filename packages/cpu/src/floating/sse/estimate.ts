import type { Semantics } from "../../decode/row.ts";
import { repeated } from "../../vector/operands.ts";
import { op, type Value } from "../../wasm/value.ts";
import { type Lanes, PACKED_SINGLE as singles } from "./lanes.ts";

/**
 * RCP and RSQRT. Processors differ within an error bound, which the full quotient meets. Both ignore MXCSR, raise
 * nothing, and treat denormal operands and results as zero.
 */

const SMALLEST_NORMAL = 2 ** -126;
const SIZE_BITS = 0x7fffffffn;
const QUIET_BIT = 0x00400000n;
const INDEFINITE = 0xffc00000n;

function flushed(vector: Value): Value {
  const tiny = singles.apply("lt", singles.apply("abs", vector), singles.constant(SMALLEST_NORMAL));
  return op("v128.andnot", vector, op("v128.and", tiny, repeated(32, SIZE_BITS)));
}

export function estimate(lanes: Lanes, kind: "reciprocal" | "reciprocalRoot"): Semantics {
  return (ir, target, source) => {
    const operand = flushed(lanes.toVector(lanes.read(ir, source)));
    const divisor = kind === "reciprocal" ? operand : singles.apply("sqrt", operand);
    const result = singles.apply("div", singles.constant(1), divisor);
    const quieted = op("v128.or", operand, repeated(32, QUIET_BIT));
    const nan = op("v128.bitselect", quieted, repeated(32, INDEFINITE), singles.isNan(operand));
    lanes.write(ir, target, lanes.fromVector(op("v128.bitselect", nan, flushed(result), singles.isNan(result))));
  };
}
