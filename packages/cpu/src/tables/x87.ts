import { type Row, type RowOptions, row, type Semantics } from "../decode/row.ts";
import { requireX87 } from "../floating/guards.ts";
import { DOUBLE, ONE, SINGLE, zero } from "../floating/soft/real.ts";
import { LN_2, LOG2_10, LOG2_E, LOG10_2, PI } from "../floating/soft/series.ts";
import { arithmetic, changeSign, compare, frndint, fsqrt } from "../floating/x87/arithmetic.ts";
import * as control from "../floating/x87/control.ts";
import * as functions from "../floating/x87/functions.ts";
import * as image from "../floating/x87/image.ts";
import * as registers from "../floating/x87/registers.ts";
import * as sources from "../floating/x87/sources.ts";
import * as transfer from "../floating/x87/transfer.ts";

/** The x87 instructions. */

function x87(encoding: string, mnemonic: string, notation: string, semantics: Semantics, options?: RowOptions): Row {
  const checked: Semantics = (ir, ...operands) => {
    requireX87(ir);
    semantics(ir, ...operands);
  };
  return row(encoding, mnemonic, notation, checked, options);
}

const { REGISTER, SECOND_REGISTER, SINGLE_IN_MEMORY, DOUBLE_IN_MEMORY, INTEGER_IN_MEMORY } = sources;
const SIZED = { sized: true } as const;

const WITH_TOP = [
  ["d8", "f", "T", REGISTER],
  ["d8", "f", "Md", SINGLE_IN_MEMORY],
  ["dc", "f", "Mq", DOUBLE_IN_MEMORY],
  ["da", "fi", "Md", INTEGER_IN_MEMORY],
  ["de", "fi", "Mw", INTEGER_IN_MEMORY],
] as const;

const arithmeticRows = (
  [
    [0, "add"],
    [1, "mul"],
    [4, "sub"],
    [5, "sub"],
    [6, "div"],
    [7, "div"],
  ] as const
).flatMap(([extension, operation]) => {
  const topIsRight = extension === 5 || extension === 7;
  // A mnemonic ends in r if the destination is the right operand.
  const [intoTop, intoOther] = extension < 4 ? ["", ""] : topIsRight ? ["r", ""] : ["", "r"];
  const intoSource = { operation, topIsRight, intoSource: true };
  return [
    ...WITH_TOP.map(([opcode, stem, notation, source]) =>
      x87(
        `${opcode} /${extension}`,
        stem + operation + intoTop,
        notation,
        arithmetic(source, { operation, topIsRight }),
      ),
    ),
    x87(`dc /${extension}`, `f${operation}${intoOther}`, "T", arithmetic(REGISTER, intoSource)),
    x87(`de /${extension}`, `f${operation}${intoOther}p`, "T", arithmetic(REGISTER, { ...intoSource, pops: 1 })),
  ];
});

const comparisonRows = [
  ...WITH_TOP.flatMap(([opcode, stem, notation, source]) => [
    x87(`${opcode} /2`, `${stem}com`, notation, compare(source)),
    x87(`${opcode} /3`, `${stem}comp`, notation, compare(source, { pops: 1 })),
  ]),
  x87("de d9", "fcompp", "", compare(SECOND_REGISTER, { pops: 2 })),
  x87("dd /4", "fucom", "T", compare(REGISTER, { quiet: true })),
  x87("dd /5", "fucomp", "T", compare(REGISTER, { quiet: true, pops: 1 })),
  x87("da e9", "fucompp", "", compare(SECOND_REGISTER, { quiet: true, pops: 2 })),
  x87("db /6", "fcomi", "T", compare(REGISTER, { intoFlags: true })),
  x87("df /6", "fcomip", "T", compare(REGISTER, { intoFlags: true, pops: 1 })),
  x87("db /5", "fucomi", "T", compare(REGISTER, { intoFlags: true, quiet: true })),
  x87("df /5", "fucomip", "T", compare(REGISTER, { intoFlags: true, quiet: true, pops: 1 })),
  x87("d9 e4", "ftst", "", compare(sources.POSITIVE_ZERO)),
  x87("d9 e5", "fxam", "", registers.fxam),
];

const transferRows = [
  x87("d9 /0", "fld", "Md", transfer.load(SINGLE_IN_MEMORY)),
  x87("d9 /2", "fst", "Md", transfer.storeFloat(SINGLE, 0)),
  x87("d9 /3", "fstp", "Md", transfer.storeFloat(SINGLE, 1)),
  x87("dd /0", "fld", "Mq", transfer.load(DOUBLE_IN_MEMORY)),
  x87("dd /2", "fst", "Mq", transfer.storeFloat(DOUBLE, 0)),
  x87("dd /3", "fstp", "Mq", transfer.storeFloat(DOUBLE, 1)),
  x87("db /5", "fld", "Mt", transfer.loadExtendedReal),
  x87("db /7", "fstp", "Mt", transfer.storeExtendedReal),
  x87("df /0", "fild", "Mw", transfer.load(INTEGER_IN_MEMORY)),
  x87("df /1", "fisttp", "Mw", transfer.storeInteger(16, 1, "truncate")),
  x87("df /2", "fist", "Mw", transfer.storeInteger(16, 0)),
  x87("df /3", "fistp", "Mw", transfer.storeInteger(16, 1)),
  x87("db /0", "fild", "Md", transfer.load(INTEGER_IN_MEMORY)),
  x87("db /1", "fisttp", "Md", transfer.storeInteger(32, 1, "truncate")),
  x87("db /2", "fist", "Md", transfer.storeInteger(32, 0)),
  x87("db /3", "fistp", "Md", transfer.storeInteger(32, 1)),
  x87("df /5", "fild", "Mq", transfer.load(INTEGER_IN_MEMORY)),
  x87("dd /1", "fisttp", "Mq", transfer.storeInteger(64, 1, "truncate")),
  x87("df /7", "fistp", "Mq", transfer.storeInteger(64, 1)),
  x87("df /4", "fbld", "Mt", transfer.fbld),
  x87("df /6", "fbstp", "Mt", transfer.fbstp),
  x87("d9 e8", "fld1", "", transfer.loadConstant(ONE)),
  x87("d9 e9", "fldl2t", "", transfer.loadConstant(LOG2_10)),
  x87("d9 ea", "fldl2e", "", transfer.loadConstant(LOG2_E)),
  x87("d9 eb", "fldpi", "", transfer.loadConstant(PI)),
  x87("d9 ec", "fldlg2", "", transfer.loadConstant(LOG10_2)),
  x87("d9 ed", "fldln2", "", transfer.loadConstant(LN_2)),
  x87("d9 ee", "fldz", "", transfer.loadConstant(zero(false))),
];

const registerRows = [
  x87("d9 /0", "fld", "T", registers.duplicate),
  x87("d9 /1", "fxch", "T", registers.fxch),
  x87("dd /0", "ffree", "T", registers.free(0)),
  x87("df /0", "ffreep", "T", registers.free(1)),
  x87("dd /2", "fst", "T", registers.copy(0)),
  x87("dd /3", "fstp", "T", registers.copy(1)),
  x87("d9 d0", "fnop", "", registers.fnop),
  x87("d9 f6", "fdecstp", "", registers.rotate(-1)),
  x87("d9 f7", "fincstp", "", registers.rotate(1)),
  ...Object.entries({ b: 0x2, e: 0x4, be: 0x6, u: 0xa }).flatMap(([name, condition], extension) => [
    x87(`da /${extension}`, `fcmov${name}`, "T", registers.fcmov(condition)),
    x87(`db /${extension}`, `fcmovn${name}`, "T", registers.fcmov(condition + 1)),
  ]),
];

const functionRows = [
  x87("d9 e0", "fchs", "", changeSign("negate")),
  x87("d9 e1", "fabs", "", changeSign("clear")),
  x87("d9 f0", "f2xm1", "", functions.f2xm1),
  x87("d9 f1", "fyl2x", "", functions.fyl2x),
  x87("d9 f2", "fptan", "", functions.fptan),
  x87("d9 f3", "fpatan", "", functions.fpatan),
  x87("d9 f4", "fxtract", "", functions.fxtract),
  x87("d9 f5", "fprem1", "", functions.partialRemainder("nearest")),
  x87("d9 f8", "fprem", "", functions.partialRemainder("truncate")),
  x87("d9 f9", "fyl2xp1", "", functions.fyl2xp1),
  x87("d9 fa", "fsqrt", "", fsqrt),
  x87("d9 fb", "fsincos", "", functions.fsincos),
  x87("d9 fc", "frndint", "", frndint),
  x87("d9 fd", "fscale", "", functions.fscale),
  x87("d9 fe", "fsin", "", functions.fsin),
  x87("d9 ff", "fcos", "", functions.fcos),
];

const controlRows = [
  row("9b", "fwait", "", control.fwait),
  x87("d9 /4", "fldenv", "M", image.fldenv, SIZED),
  x87("d9 /5", "fldcw", "Mw", control.fldcw),
  x87("d9 /6", "fnstenv", "M", image.fnstenv, SIZED),
  x87("d9 /7", "fnstcw", "Mw", control.fnstcw),
  x87("db e2", "fnclex", "", control.fnclex),
  x87("db e3", "fninit", "", control.fninit),
  x87("dd /4", "frstor", "M", image.frstor, SIZED),
  x87("dd /6", "fnsave", "M", image.fnsave, SIZED),
  x87("dd /7", "fnstsw", "Mw", control.fnstsw),
  x87("df e0", "fnstsw", "AX", control.fnstsw),
];

/** Controls of the 8087 and 80287 that now do nothing, and second encodings that every processor accepts. */
const historicalRows = [
  x87("db e0", "fneni", "", () => {}),
  x87("db e1", "fndisi", "", () => {}),
  x87("db e4", "fnsetpm", "", () => {}),
  x87("dc /2", "fcom", "T", compare(REGISTER)),
  ...["dc /3", "de /2"].map((encoding) => x87(encoding, "fcomp", "T", compare(REGISTER, { pops: 1 }))),
  ...["dd /1", "df /1"].map((encoding) => x87(encoding, "fxch", "T", registers.fxch)),
  x87("d9 /3", "fstp", "T", registers.copy(1, "onlyPop")),
  ...["df /2", "df /3"].map((encoding) => x87(encoding, "fstp", "T", registers.copy(1))),
];

export const X87_ROWS: readonly Row[] = [
  ...arithmeticRows,
  ...comparisonRows,
  ...transferRows,
  ...registerRows,
  ...functionRows,
  ...controlRows,
  ...historicalRows,
];
