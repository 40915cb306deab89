import { type Row, row } from "../decode/row.ts";
import { fxrstor, fxsave } from "../floating/save.ts";
import { addSubtract, arithmetic, horizontal } from "../floating/sse/arithmetic.ts";
import { compareIntoFlags, compareIntoMask, extreme } from "../floating/sse/compare.ts";
import { ldmxcsr, stmxcsr } from "../floating/sse/control.ts";
import * as convert from "../floating/sse/convert.ts";
import { estimate } from "../floating/sse/estimate.ts";
import { PACKED_DOUBLE, PACKED_SINGLE, SCALAR_DOUBLE, SCALAR_SINGLE } from "../floating/sse/lanes.ts";
import * as integer from "../vector/integer.ts";
import * as move from "../vector/move.ts";
import * as shuffle from "../vector/shuffle.ts";
import { vectorRow } from "./mmx.ts";

/** The floating-point instructions of SSE, SSE2 and SSE3. The prefix says what the lanes are. */

const PS = { prefix: "np", suffix: "ps", source: "Wo", lanes: PACKED_SINGLE, partner: "f2" };
const PD = { prefix: "66", suffix: "pd", source: "Wo", lanes: PACKED_DOUBLE, partner: "66" };
/** A scalar kind's partner is the prefix of its COMIS; a packed kind's, that of its SSE3 arithmetic. */
const SS = { prefix: "f3", suffix: "ss", source: "Wd", lanes: SCALAR_SINGLE, partner: "np" };
const SD = { prefix: "f2", suffix: "sd", source: "Wq", lanes: SCALAR_DOUBLE, partner: "66" };

const commonRows = [PS, PD, SS, SD].flatMap(({ prefix, suffix, source, lanes }) => [
  ...(
    [
      ["51", "sqrt"],
      ["58", "add"],
      ["59", "mul"],
      ["5c", "sub"],
      ["5e", "div"],
    ] as const
  ).map(([opcode, name]) =>
    vectorRow(`${prefix} 0f ${opcode}`, name + suffix, `Vo,${source}`, arithmetic(lanes, name)),
  ),
  vectorRow(`${prefix} 0f 5d`, `min${suffix}`, `Vo,${source}`, extreme(lanes, "min")),
  vectorRow(`${prefix} 0f 5f`, `max${suffix}`, `Vo,${source}`, extreme(lanes, "max")),
  vectorRow(`${prefix} 0f c2`, `cmp${suffix}`, `Vo,${source},Ib`, compareIntoMask(lanes)),
]);

const estimateRows = [PS, SS].flatMap(({ prefix, suffix, source, lanes }) => [
  vectorRow(`${prefix} 0f 52`, `rsqrt${suffix}`, `Vo,${source}`, estimate(lanes, "reciprocalRoot")),
  vectorRow(`${prefix} 0f 53`, `rcp${suffix}`, `Vo,${source}`, estimate(lanes, "reciprocal")),
]);

const packedRows = [PS, PD].flatMap(({ prefix, suffix, lanes, partner }) => [
  vectorRow(`${prefix} 0f 10`, `movu${suffix}`, "Vo,Wo", move.moveUnaligned),
  vectorRow(`${prefix} 0f 11`, `movu${suffix}`, "Wo,Vo", move.moveUnaligned),
  vectorRow(`${prefix} 0f 12`, `movl${suffix}`, "Vo,Mq", move.moveHalf(0, 0)),
  vectorRow(`${prefix} 0f 13`, `movl${suffix}`, "Mq,Vo", move.moveHalf(0, 0)),
  vectorRow(`${prefix} 0f 14`, `unpckl${suffix}`, "Vo,Wo", shuffle.unpack(lanes.format.bits, "low")),
  vectorRow(`${prefix} 0f 15`, `unpckh${suffix}`, "Vo,Wo", shuffle.unpack(lanes.format.bits, "high")),
  vectorRow(`${prefix} 0f 16`, `movh${suffix}`, "Vo,Mq", move.moveHalf(1, 0)),
  vectorRow(`${prefix} 0f 17`, `movh${suffix}`, "Mq,Vo", move.moveHalf(0, 1)),
  vectorRow(`${prefix} 0f 28`, `mova${suffix}`, "Vo,Wo", move.moveAligned),
  vectorRow(`${prefix} 0f 29`, `mova${suffix}`, "Wo,Vo", move.moveAligned),
  vectorRow(`${prefix} 0f 2b`, `movnt${suffix}`, "Mo,Vo", move.moveAligned),
  vectorRow(`${prefix} 0f 50`, `movmsk${suffix}`, "Gd,Uo", integer.signMask(lanes.format.bits)),
  vectorRow(`${prefix} 0f 54`, `and${suffix}`, "Vo,Wo", integer.and),
  vectorRow(`${prefix} 0f 55`, `andn${suffix}`, "Vo,Wo", integer.andNot),
  vectorRow(`${prefix} 0f 56`, `or${suffix}`, "Vo,Wo", integer.or),
  vectorRow(`${prefix} 0f 57`, `xor${suffix}`, "Vo,Wo", integer.xor),
  vectorRow(`${partner} 0f 7c`, `hadd${suffix}`, "Vo,Wo", horizontal(lanes, "add")),
  vectorRow(`${partner} 0f 7d`, `hsub${suffix}`, "Vo,Wo", horizontal(lanes, "sub")),
  vectorRow(`${partner} 0f d0`, `addsub${suffix}`, "Vo,Wo", addSubtract(lanes)),
]);

const scalarRows = [SS, SD].flatMap(({ prefix, suffix, source, lanes, partner }) => [
  vectorRow(`${prefix} 0f 10`, `mov${suffix}`, `Vo,${source}`, move.moveScalar(lanes)),
  vectorRow(`${prefix} 0f 11`, `mov${suffix}`, `${source},Vo`, move.moveScalar(lanes)),
  vectorRow(`${prefix} 0f 2a`, `cvtsi2${suffix}`, "Vo,Ey", convert.scalarFromInteger(lanes)),
  vectorRow(`${prefix} 0f 2c`, `cvtt${suffix}2si`, `Gy,${source}`, convert.scalarToInteger(lanes, "trunc")),
  vectorRow(`${prefix} 0f 2d`, `cvt${suffix}2si`, `Gy,${source}`, convert.scalarToInteger(lanes, "nearest")),
  vectorRow(`${partner} 0f 2e`, `ucomi${suffix}`, `Vo,${source}`, compareIntoFlags(lanes, false)),
  vectorRow(`${partner} 0f 2f`, `comi${suffix}`, `Vo,${source}`, compareIntoFlags(lanes, true)),
]);

export const SSE_ROWS: readonly Row[] = [
  ...commonRows,
  ...estimateRows,
  ...packedRows,
  ...scalarRows,
  vectorRow("np 0f 12", "movhlps", "Vo,Uo", move.moveHalf(0, 1)),
  vectorRow("np 0f 16", "movlhps", "Vo,Uo", move.moveHalf(1, 0)),
  vectorRow("f3 0f 12", "movsldup", "Vo,Wo", shuffle.duplicate(32, [0, 0, 2, 2])),
  vectorRow("f3 0f 16", "movshdup", "Vo,Wo", shuffle.duplicate(32, [1, 1, 3, 3])),
  vectorRow("f2 0f 12", "movddup", "Vo,Wq", shuffle.duplicate(64, [0, 0])),
  vectorRow("np 0f c6", "shufps", "Vo,Wo,Ib", shuffle.shufps),
  vectorRow("66 0f c6", "shufpd", "Vo,Wo,Ib", shuffle.shufpd),

  vectorRow("np 0f 2a", "cvtpi2ps", "Vo,Qq", convert.singlesFromIntegers(2)),
  vectorRow("66 0f 2a", "cvtpi2pd", "Vo,Qq", convert.doublesFromIntegers),
  vectorRow("np 0f 2c", "cvttps2pi", "Pq,Wq", convert.packedToIntegers(PACKED_SINGLE, 2, "trunc")),
  vectorRow("66 0f 2c", "cvttpd2pi", "Pq,Wo", convert.packedToIntegers(PACKED_DOUBLE, 2, "trunc")),
  vectorRow("np 0f 2d", "cvtps2pi", "Pq,Wq", convert.packedToIntegers(PACKED_SINGLE, 2, "nearest")),
  vectorRow("66 0f 2d", "cvtpd2pi", "Pq,Wo", convert.packedToIntegers(PACKED_DOUBLE, 2, "nearest")),
  vectorRow("np 0f 5a", "cvtps2pd", "Vo,Wq", convert.cvtps2pd),
  vectorRow("66 0f 5a", "cvtpd2ps", "Vo,Wo", convert.cvtpd2ps),
  vectorRow("f3 0f 5a", "cvtss2sd", "Vo,Wd", convert.cvtss2sd),
  vectorRow("f2 0f 5a", "cvtsd2ss", "Vo,Wq", convert.cvtsd2ss),
  vectorRow("np 0f 5b", "cvtdq2ps", "Vo,Wo", convert.singlesFromIntegers(4)),
  vectorRow("66 0f 5b", "cvtps2dq", "Vo,Wo", convert.packedToIntegers(PACKED_SINGLE, 4, "nearest")),
  vectorRow("f3 0f 5b", "cvttps2dq", "Vo,Wo", convert.packedToIntegers(PACKED_SINGLE, 4, "trunc")),
  vectorRow("66 0f e6", "cvttpd2dq", "Vo,Wo", convert.packedToIntegers(PACKED_DOUBLE, 2, "trunc")),
  vectorRow("f2 0f e6", "cvtpd2dq", "Vo,Wo", convert.packedToIntegers(PACKED_DOUBLE, 2, "nearest")),
  vectorRow("f3 0f e6", "cvtdq2pd", "Vo,Wq", convert.doublesFromIntegers),

  row("np 0f ae /0", "fxsave", "M", fxsave, { sized: true }),
  row("np 0f ae /1", "fxrstor", "M", fxrstor, { sized: true }),
  row("np 0f ae /2", "ldmxcsr", "Md", ldmxcsr),
  row("np 0f ae /3", "stmxcsr", "Md", stmxcsr),
];
