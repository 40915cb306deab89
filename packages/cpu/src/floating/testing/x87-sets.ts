import { SSE_ROWS } from "../../tables/sse.ts";
import { X87_ROWS } from "../../tables/x87.ts";
import {
  DATA,
  DATA_BYTES,
  FXSAVE_BYTES,
  fromLittleEndian,
  littleEndian,
  type Outcome,
} from "../../testing/host/case.ts";
import type { Reconcile } from "../../testing/host/compare.ts";
import { type Draft, FXSAVE } from "../../testing/host/draft.ts";
import { HOST_IS_AMD } from "../../testing/host/host.ts";
import { ALL_EXCEPTIONS, EXCEPTION } from "../soft/environment.ts";
import { DOUBLE, EXTENDED, SINGLE } from "../soft/real.ts";
import { ALL_OCCUPIED, CONDITION_CODES, EXTENDED_BYTES, STATUS } from "../state.ts";
import { randomImage, x87Control } from "./image.ts";
import { assemble, lanes, number, relative } from "./numbers.ts";
import type { FloatingSet } from "./vector-sets.ts";

/** The x87 rows, in sets by what their cases need. */

const FORMATS = { 32: SINGLE, 64: DOUBLE, 80: EXTENDED };
const ARITHMETIC = /^fi?(add|sub|mul|div)/;
/** In units in the last place, between a transcendental result and the host's. */
const TOLERANCE = HOST_IS_AMD ? 1n : 2n;
const slotAt = (slot: number): number => FXSAVE.ST + 16 * slot;
const stackValue = (image: Uint8Array, slot: number): bigint =>
  fromLittleEndian(image.subarray(slotAt(slot), slotAt(slot) + EXTENDED_BYTES));
const setSlot = (image: Uint8Array, slot: number, bits: bigint): void =>
  image.set(littleEndian(bits, EXTENDED_BYTES), slotAt(slot));
const ones = (count: number): Uint8Array => new Uint8Array(count).fill(0xff);

function ignoreStatus(draft: Draft, bits: number): void {
  draft.ignored.floating.push({ offset: FXSAVE.STATUS, bytes: littleEndian(BigInt(bits), 2) });
}

/** The condition codes that the manuals define after each instruction. On an AMD host the others must match too. */
function definedConditions(mnemonic: string): number {
  if (/^(fu?comp*|ficomp?|ftst|fxam|fprem1?|fninit|fnsave|frstor|fldenv|fxsave|fxrstor)$/.test(mnemonic)) {
    return CONDITION_CODES;
  }
  if (/^(fsin|fcos|fsincos|fptan)$/.test(mnemonic)) return STATUS.C1 | STATUS.C2;
  return /^(fn|ffree|fldcw|fwait|fcmov|fu?comi)/.test(mnemonic) ? 0 : STATUS.C1;
}

function keepToTheManuals(draft: Draft): void {
  const { mnemonic, encoding } = draft.encoding.row;
  ignoreStatus(draft, CONDITION_CODES & ~definedConditions(mnemonic));
  if (encoding === "d9 /3") draft.floating[FXSAVE.TAGS] = ALL_OCCUPIED;
  if (ARITHMETIC.test(mnemonic)) return;
  // Elsewhere they say little of what an unmasked exception leaves behind.
  draft.floating[FXSAVE.CONTROL] |= ALL_EXCEPTIONS;
  draft.floating[FXSAVE.STATUS] &= STATUS.PENDING ^ 0xffff;
  draft.floating[FXSAVE.STATUS + 1] &= ~(STATUS.PENDING >> 8);
}

function prepare(draft: Draft): void {
  const { random, encoding } = draft;
  const { mnemonic } = encoding.row;
  draft.floating = randomImage(random);
  const wildness = random.pick([0, 0, 1, 3]);
  const temper = () => (random.below(3) < wildness ? "wild" : "ordinary");
  const top = number(random, EXTENDED, temper());
  const [operand] = encoding.operands;
  setSlot(draft.floating, 0, top);
  for (const slot of new Set([1, operand?.kind === "register" ? operand.number || 1 : 1])) {
    setSlot(
      draft.floating,
      slot,
      random.oneIn(3) ? relative(random, EXTENDED, top) : number(random, EXTENDED, temper()),
    );
  }
  if (operand?.kind === "memory" && operand.bits > 0) {
    if (mnemonic === "fbld")
      draft.setOperand(0, lanes(4, 18, () => BigInt(random.below(10))) | (random.bits(1) << 79n));
    else if (mnemonic === "fldcw")
      draft.setOperand(0, BigInt(random.oneIn(4) ? random.below(65536) : x87Control(random)));
    else if (!/^f[in]/.test(mnemonic)) draft.setOperand(0, number(random, FORMATS[operand.bits], temper()));
  }
  if (!HOST_IS_AMD) keepToTheManuals(draft);
}

/** Outside their domains F2XM1 and FYL2XP1 are undefined. */
function prepareTranscendental(draft: Draft): void {
  const { random, encoding } = draft;
  prepare(draft);
  if (!HOST_IS_AMD) ignoreStatus(draft, EXCEPTION.INEXACT | EXCEPTION.UNDERFLOW);
  const highest = { f2xm1: -1, fyl2xp1: -3 }[encoding.row.mnemonic];
  const top = stackValue(draft.floating, 0);
  const biased = Number(top >> 64n) & EXTENDED.specialExponent;
  const isNan = biased === EXTENDED.specialExponent && BigInt.asUintN(63, top) !== 0n;
  if (highest === undefined || isNan || biased <= EXTENDED.bias + highest) return;
  setSlot(draft.floating, 0, assemble(EXTENDED, random.oneIn(2), EXTENDED.bias + highest - random.below(4), top));
}

/** A number's place among all extended numbers of its sign. */
const rank = (bits: bigint): bigint => ((bits >> 64n) << 63n) | BigInt.asUintN(63, bits);

/** Processors are accurate to about one unit in the last place, and so may round the other way. */
const reconcileTranscendental: Reconcile = (_case, host, ours) => {
  for (const slot of [0, 1]) {
    const [expected, actual] = [stackValue(host.floating, slot), stackValue(ours.floating, slot)];
    const distance = rank(expected) - rank(actual);
    if (distance >= -TOLERANCE && distance <= TOLERANCE) setSlot(ours.floating, slot, expected);
  }
  for (const { floating } of [host, ours]) floating[FXSAVE.STATUS + 1] &= ~(STATUS.C1 >> 8);
};

/** How far one step of a partial remainder goes is up to the processor. */
const reconcileRemainder: Reconcile = ({ name }, host, ours) => {
  const partial = ({ floating }: Outcome): boolean => (floating[FXSAVE.STATUS + 1] & (STATUS.C2 >> 8)) !== 0;
  if (HOST_IS_AMD || !name.startsWith("fprem")) return;
  const isNan = (Number(stackValue(host.floating, 0) >> 64n) & EXTENDED.specialExponent) === EXTENDED.specialExponent;
  if (partial(host) && partial(ours)) setSlot(ours.floating, 0, stackValue(host.floating, 0));
  if (isNan || (partial(host) && partial(ours))) ours.floating[FXSAVE.STATUS + 1] = host.floating[FXSAVE.STATUS + 1];
};

/** The last instruction's opcode and pointers are left out: the host's are those of its own program, or zero. */
function ignorePointers(draft: Draft): void {
  const { row, size, mode } = draft.encoding;
  const field = size === 16 ? 2 : 4;
  if (/^fn(save|stenv)$/.test(row.mnemonic)) draft.ignoreInOperand(ones(4 * field), 3 * field);
  if (row.mnemonic !== "fxsave") return;
  draft.ignoreInOperand(ones(FXSAVE.MXCSR - FXSAVE.OPCODE), FXSAVE.OPCODE);
  draft.ignoreInOperand(ones(2), FXSAVE.MXCSR_MASK + 2);
  // The host runs 32-bit cases in 64-bit mode, where it saves eight more registers.
  if (mode === 32) draft.ignoreInOperand(ones(8 * 16), FXSAVE.XMM + 8 * 16);
}

/** How much of a long operand is done before a fault, and which address the fault names, is up to the processor. */
const liesInData = ({ address }: Draft): boolean => address >= DATA && address <= DATA + DATA_BYTES - FXSAVE_BYTES;

function reviewImage(draft: Draft): boolean {
  ignorePointers(draft);
  return liesInData(draft);
}

function prepareImage(draft: Draft): void {
  const { random, encoding } = draft;
  prepare(draft);
  draft.address = BigInt(DATA + random.between(3500, 4200)) & (random.oneIn(8) ? -1n : ~15n);
  if (encoding.row.mnemonic !== "fxrstor") return;
  const image = randomImage(random);
  if (random.oneIn(10)) image[FXSAVE.MXCSR + 3] = 1;
  draft.setOperand(0, fromLittleEndian(image), 8 * image.length);
}

const among = (mnemonics: RegExp) => [...X87_ROWS, ...SSE_ROWS].filter(({ mnemonic }) => mnemonics.test(mnemonic));

export const X87_SETS: Record<string, FloatingSet> = {
  "x87 arithmetic": { rows: among(ARITHMETIC), encodings: 2, states: 30, prepare },
  "x87 comparisons": { rows: among(/^(f[iu]?com|ftst|fxam)/), encodings: 2, states: 16, prepare },
  "x87 loads and stores": {
    rows: among(/^f([ib]?(ld|stt?p?)|ld(1|z|pi|l..))$/),
    encodings: 2,
    states: 30,
    prepare,
    review: (draft) => HOST_IS_AMD || draft.encoding.operands[0]?.bits !== EXTENDED.bits || liesInData(draft),
  },
  "x87 registers": { rows: among(/^f(xch|freep?|nop|..cstp|cmov.*|chs|abs)$/), encodings: 2, prepare },
  "x87 exact functions": {
    rows: among(/^f(sqrt|rndint|scale|xtract|prem1?)$/),
    encodings: 2,
    states: 100,
    prepare,
    reconcile: reconcileRemainder,
  },
  "x87 transcendental functions": {
    rows: among(/^f(2xm1|yl2x|yl2xp1|ptan|patan|sin|cos|sincos)$/),
    encodings: 2,
    states: 60,
    prepare: prepareTranscendental,
    reconcile: reconcileTranscendental,
  },
  "x87 control": { rows: among(/^f(wait|ldcw|nst[cs]w|nclex|ninit|neni|ndisi|nsetpm)$/), prepare },
  "saved images": {
    rows: among(/^f(ldenv|nstenv|rstor|nsave|xsave|xrstor)$/),
    encodings: 8,
    prepare: prepareImage,
    review: reviewImage,
  },
};
