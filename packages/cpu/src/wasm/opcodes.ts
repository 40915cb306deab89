/** WebAssembly's side-effect-free operators, under their names in the specification. */

export type ValueType = "i32" | "i64" | "f32" | "f64" | "v128";

export const TYPE_CODES: Record<ValueType, number> = { i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c, v128: 0x7b };

export interface Operator {
  readonly bytes: readonly number[];
  readonly result: ValueType;
}

const operators = new Map<string, Operator>();

export const MISCELLANEOUS_PREFIX = 0xfc;
export const VECTOR_PREFIX = 0xfd;

/** Defines operators with consecutive codes. A "-" skips a code. */
function run(prefix: number | undefined, first: number, result: ValueType, shape: string, names: string): void {
  names.split(" ").forEach((name, position) => {
    const code = first + position;
    const tail = prefix === undefined || code < 0x80 ? [code] : [code | 0x80, 1];
    if (name !== "-") operators.set(`${shape}.${name}`, { bytes: prefix ? [prefix, ...tail] : tail, result });
  });
}

const scalar = (first: number, result: ValueType, shape: string, names: string): void =>
  run(undefined, first, result, shape, names);
const vector = (first: number, shape: string, names: string, result: ValueType = "v128"): void =>
  run(VECTOR_PREFIX, first, result, shape, names);

const INTEGER_COMPARISONS = "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u";
const FLOAT_COMPARISONS = "eq ne lt gt le ge";
const INTEGER_ARITHMETIC = "clz ctz popcnt add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr";
const FLOAT_ARITHMETIC = "abs neg ceil floor trunc nearest sqrt add sub mul div min max copysign";
const CONVERSIONS = "convert_i32_s convert_i32_u convert_i64_s convert_i64_u";
const TRUNCATIONS = "trunc_sat_f32_s trunc_sat_f32_u trunc_sat_f64_s trunc_sat_f64_u";
const SATURATING = "shl shr_s shr_u add add_sat_s add_sat_u sub sub_sat_s sub_sat_u";
const FLOAT_LANES = "abs neg - sqrt add sub mul div min max pmin pmax";
const halves = (verb: string, from: string): string =>
  `${verb}_low_${from}_s ${verb}_high_${from}_s ${verb}_low_${from}_u ${verb}_high_${from}_u`;

scalar(0x45, "i32", "i32", `eqz ${INTEGER_COMPARISONS}`);
scalar(0x50, "i32", "i64", `eqz ${INTEGER_COMPARISONS}`);
scalar(0x5b, "i32", "f32", FLOAT_COMPARISONS);
scalar(0x61, "i32", "f64", FLOAT_COMPARISONS);
scalar(0x67, "i32", "i32", INTEGER_ARITHMETIC);
scalar(0x79, "i64", "i64", INTEGER_ARITHMETIC);
scalar(0x8b, "f32", "f32", FLOAT_ARITHMETIC);
scalar(0x99, "f64", "f64", FLOAT_ARITHMETIC);
scalar(0xa7, "i32", "i32", "wrap_i64");
scalar(0xac, "i64", "i64", "extend_i32_s extend_i32_u");
scalar(0xb2, "f32", "f32", `${CONVERSIONS} demote_f64`);
scalar(0xb7, "f64", "f64", `${CONVERSIONS} promote_f32`);
scalar(0xbc, "i32", "i32", "reinterpret_f32");
scalar(0xbd, "i64", "i64", "reinterpret_f64");
scalar(0xbe, "f32", "f32", "reinterpret_i32");
scalar(0xbf, "f64", "f64", "reinterpret_i64");
scalar(0xc0, "i32", "i32", "extend8_s extend16_s");
scalar(0xc2, "i64", "i64", "extend8_s extend16_s extend32_s");
run(MISCELLANEOUS_PREFIX, 0, "i32", "i32", TRUNCATIONS);
run(MISCELLANEOUS_PREFIX, 4, "i64", "i64", TRUNCATIONS);

vector(12, "v128", "const");
vector(13, "i8x16", "shuffle swizzle");
["i8x16", "i16x8", "i32x4", "i64x2", "f32x4", "f64x2"].forEach((shape, position) => {
  vector(15 + position, shape, "splat");
});
for (const [shape, code] of Object.entries({ i8x16: 21, i16x8: 24 })) {
  vector(code, shape, "extract_lane_s extract_lane_u", "i32");
  vector(code + 2, shape, "replace_lane");
}
for (const [shape, code] of Object.entries({ i32x4: 27, i64x2: 29, f32x4: 31, f64x2: 33 })) {
  vector(code, shape, "extract_lane", shape.slice(0, 3) as ValueType);
  vector(code + 1, shape, "replace_lane");
}
for (const [shape, code] of Object.entries({ i8x16: 96, i16x8: 128, i32x4: 160, i64x2: 192 })) {
  vector(code, shape, "abs neg");
  vector(code + 3, shape, "all_true bitmask", "i32");
}
vector(35, "i8x16", INTEGER_COMPARISONS);
vector(45, "i16x8", INTEGER_COMPARISONS);
vector(55, "i32x4", INTEGER_COMPARISONS);
vector(65, "f32x4", FLOAT_COMPARISONS);
vector(71, "f64x2", FLOAT_COMPARISONS);
vector(77, "v128", "not and andnot or xor bitselect");
vector(83, "v128", "any_true", "i32");
vector(94, "f32x4", "demote_f64x2_zero - - - - - - - - ceil floor trunc nearest");
vector(95, "f64x2", "promote_low_f32x4");
vector(101, "i8x16", `narrow_i16x8_s narrow_i16x8_u - - - - ${SATURATING} - - min_s min_u max_s max_u - avgr_u`);
vector(116, "f64x2", "ceil floor - - - - trunc");
vector(124, "i16x8", "extadd_pairwise_i8x16_s extadd_pairwise_i8x16_u");
vector(126, "i32x4", "extadd_pairwise_i16x8_s extadd_pairwise_i16x8_u");
vector(133, "i16x8", `narrow_i32x4_s narrow_i32x4_u ${halves("extend", "i8x16")} ${SATURATING}`);
vector(148, "f64x2", "nearest");
vector(149, "i16x8", `mul min_s min_u max_s max_u - avgr_u ${halves("extmul", "i8x16")}`);
vector(167, "i32x4", `${halves("extend", "i16x8")} shl shr_s shr_u add - - sub - - - mul min_s min_u max_s max_u`);
vector(186, "i32x4", `dot_i16x8_s - ${halves("extmul", "i16x8")}`);
vector(199, "i64x2", `${halves("extend", "i32x4")} shl shr_s shr_u add - - sub - - - mul eq ne lt_s gt_s le_s ge_s`);
vector(220, "i64x2", halves("extmul", "i32x4"));
vector(224, "f32x4", FLOAT_LANES);
vector(236, "f64x2", FLOAT_LANES);
vector(248, "i32x4", "trunc_sat_f32x4_s trunc_sat_f32x4_u - - trunc_sat_f64x2_s_zero trunc_sat_f64x2_u_zero");
vector(250, "f32x4", "convert_i32x4_s convert_i32x4_u");
vector(254, "f64x2", "convert_low_i32x4_s convert_low_i32x4_u");

export function operator(name: string): Operator {
  const found = operators.get(name);
  if (!found) throw new Error(`WebAssembly has no operator "${name}"`);
  return found;
}

/** How a value lies in memory. The narrow forms load as, and store from, an i32. */
export type Storage = ValueType | "u8" | "u16";

export const STORAGE: Record<Storage, { type: ValueType; load: readonly number[]; store: readonly number[] }> = {
  u8: { type: "i32", load: [0x2d], store: [0x3a] },
  u16: { type: "i32", load: [0x2f], store: [0x3b] },
  i32: { type: "i32", load: [0x28], store: [0x36] },
  i64: { type: "i64", load: [0x29], store: [0x37] },
  f32: { type: "f32", load: [0x2a], store: [0x38] },
  f64: { type: "f64", load: [0x2b], store: [0x39] },
  v128: { type: "v128", load: [VECTOR_PREFIX, 0], store: [VECTOR_PREFIX, 11] },
};
