import { hex, type Row, row, type Semantics } from "../decode/row.ts";
import * as integer from "../vector/integer.ts";
import * as move from "../vector/move.ts";
import { noteMmxUse, requireUnits } from "../vector/operands.ts";
import * as shuffle from "../vector/shuffle.ts";

/** The packed integer instructions: on MMX registers without a prefix, and on XMM registers after 66. */

/** A row of MMX or SSE, with the checks and the side effect that its registers imply. */
export function vectorRow(encoding: string, mnemonic: string, notation: string, semantics: Semantics): Row {
  return row(encoding, mnemonic, notation, (ir, ...operands) => {
    requireUnits(ir);
    semantics(ir, ...operands);
    noteMmxUse(ir);
  });
}

const XMM_NOTATION: Record<string, string> = { Pq: "Vo", Qq: "Wo", Qd: "Wo", Nq: "Uo" };

function bothFiles(opcode: string, mnemonic: string, semantics: Semantics, notation = "Pq,Qq"): Row[] {
  const widened = notation.replace(/[PQN][qd]/g, (operand) => XMM_NOTATION[operand]);
  return [
    vectorRow(`np 0f ${opcode}`, mnemonic, notation, semantics),
    vectorRow(`66 0f ${opcode}`, mnemonic, widened, semantics),
  ];
}

const LANEWISE: readonly (readonly [opcode: string, mnemonic: string, operator: string])[] = [
  ["64", "pcmpgtb", "i8x16.gt_s"],
  ["65", "pcmpgtw", "i16x8.gt_s"],
  ["66", "pcmpgtd", "i32x4.gt_s"],
  ["74", "pcmpeqb", "i8x16.eq"],
  ["75", "pcmpeqw", "i16x8.eq"],
  ["76", "pcmpeqd", "i32x4.eq"],
  ["d4", "paddq", "i64x2.add"],
  ["d5", "pmullw", "i16x8.mul"],
  ["d8", "psubusb", "i8x16.sub_sat_u"],
  ["d9", "psubusw", "i16x8.sub_sat_u"],
  ["da", "pminub", "i8x16.min_u"],
  ["dc", "paddusb", "i8x16.add_sat_u"],
  ["dd", "paddusw", "i16x8.add_sat_u"],
  ["de", "pmaxub", "i8x16.max_u"],
  ["e0", "pavgb", "i8x16.avgr_u"],
  ["e3", "pavgw", "i16x8.avgr_u"],
  ["e8", "psubsb", "i8x16.sub_sat_s"],
  ["e9", "psubsw", "i16x8.sub_sat_s"],
  ["ea", "pminsw", "i16x8.min_s"],
  ["ec", "paddsb", "i8x16.add_sat_s"],
  ["ed", "paddsw", "i16x8.add_sat_s"],
  ["ee", "pmaxsw", "i16x8.max_s"],
  ["f5", "pmaddwd", "i32x4.dot_i16x8_s"],
  ["f8", "psubb", "i8x16.sub"],
  ["f9", "psubw", "i16x8.sub"],
  ["fa", "psubd", "i32x4.sub"],
  ["fb", "psubq", "i64x2.sub"],
  ["fc", "paddb", "i8x16.add"],
  ["fd", "paddw", "i16x8.add"],
  ["fe", "paddd", "i32x4.add"],
];

const shiftRows = (
  [
    ["psrl", "shr_u", 0xd1, 2, "wdq"],
    ["psra", "shr_s", 0xe1, 4, "wd"],
    ["psll", "shl", 0xf1, 6, "wdq"],
  ] as const
).flatMap(([stem, operator, opcode, extension, suffixes]) =>
  [...suffixes].flatMap((suffix, step) => {
    const semantics = integer.shift(16 << step, operator);
    return [
      ...bothFiles(hex(opcode + step), stem + suffix, semantics),
      ...bothFiles(`${hex(0x71 + step)} /${extension}`, stem + suffix, semantics, "Nq,Ib"),
    ];
  }),
);

const unpackRows = ["bw", "wd", "dq"].flatMap((suffix, step) => [
  ...bothFiles(hex(0x60 + step), `punpckl${suffix}`, shuffle.unpack(8 << step, "low"), "Pq,Qd"),
  ...bothFiles(hex(0x68 + step), `punpckh${suffix}`, shuffle.unpack(8 << step, "high")),
]);

export const PACKED_INTEGER_ROWS: readonly Row[] = [
  ...LANEWISE.flatMap(([opcode, mnemonic, operator]) => bothFiles(opcode, mnemonic, integer.lanewise(operator))),
  ...shiftRows,
  ...unpackRows,
  ...bothFiles("63", "packsswb", integer.pack("i8x16.narrow_i16x8_s")),
  ...bothFiles("67", "packuswb", integer.pack("i8x16.narrow_i16x8_u")),
  ...bothFiles("6b", "packssdw", integer.pack("i16x8.narrow_i32x4_s")),
  ...bothFiles("db", "pand", integer.and),
  ...bothFiles("df", "pandn", integer.andNot),
  ...bothFiles("eb", "por", integer.or),
  ...bothFiles("ef", "pxor", integer.xor),
  ...bothFiles("e4", "pmulhuw", integer.multiplyHigh("u")),
  ...bothFiles("e5", "pmulhw", integer.multiplyHigh("s")),
  ...bothFiles("f4", "pmuludq", integer.pmuludq),
  ...bothFiles("f6", "psadbw", integer.psadbw),
  ...bothFiles("6e", "movd", move.moveLow, "Pq,Ey"),
  ...bothFiles("7e", "movd", move.moveLow, "Ey,Pq"),
  ...bothFiles("c4", "pinsrw", shuffle.pinsrw, "Pq,Ew,Ib"),
  ...bothFiles("c5", "pextrw", shuffle.pextrw, "Gd,Nq,Ib"),
  ...bothFiles("d7", "pmovmskb", integer.signMask(8), "Gd,Nq"),

  vectorRow("np 0f 6f", "movq", "Pq,Qq", move.moveLow),
  vectorRow("np 0f 7f", "movq", "Qq,Pq", move.moveLow),
  vectorRow("np 0f e7", "movntq", "Mq,Pq", move.moveLow),
  vectorRow("np 0f f7", "maskmovq", "Pq,Nq", move.maskedStore),
  vectorRow("np 0f 70", "pshufw", "Pq,Qq,Ib", shuffle.shuffleFour(16)),
  row("np 0f 77", "emms", "", move.emms),

  vectorRow("66 0f 6f", "movdqa", "Vo,Wo", move.moveAligned),
  vectorRow("66 0f 7f", "movdqa", "Wo,Vo", move.moveAligned),
  vectorRow("f3 0f 6f", "movdqu", "Vo,Wo", move.moveUnaligned),
  vectorRow("f3 0f 7f", "movdqu", "Wo,Vo", move.moveUnaligned),
  vectorRow("f2 0f f0", "lddqu", "Vo,Mo", move.moveUnaligned),
  vectorRow("66 0f e7", "movntdq", "Mo,Vo", move.moveAligned),
  vectorRow("66 0f f7", "maskmovdqu", "Vo,Uo", move.maskedStore),
  vectorRow("f3 0f 7e", "movq", "Vq,Wq", move.moveLow),
  vectorRow("66 0f d6", "movq", "Wq,Vq", move.moveLow),
  vectorRow("f3 0f d6", "movq2dq", "Vo,Nq", move.moveLow),
  vectorRow("f2 0f d6", "movdq2q", "Pq,Uq", move.moveLow),
  vectorRow("66 0f 6c", "punpcklqdq", "Vo,Wo", shuffle.unpack(64, "low")),
  vectorRow("66 0f 6d", "punpckhqdq", "Vo,Wo", shuffle.unpack(64, "high")),
  vectorRow("66 0f 70", "pshufd", "Vo,Wo,Ib", shuffle.shuffleFour(32)),
  vectorRow("f2 0f 70", "pshuflw", "Vo,Wo,Ib", shuffle.shuffleFour(16)),
  vectorRow("f3 0f 70", "pshufhw", "Vo,Wo,Ib", shuffle.shuffleFour(16, 4)),
  vectorRow("66 0f 73 /3", "psrldq", "Uo,Ib", shuffle.shiftBytes("right")),
  vectorRow("66 0f 73 /7", "pslldq", "Uo,Ib", shuffle.shiftBytes("left")),
];
