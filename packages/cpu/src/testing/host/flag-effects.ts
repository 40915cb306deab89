import { ARITHMETIC_FLAGS, FLAG } from "../../state/architecture.ts";
import type { Encoding } from "./encoding.ts";

/** What instructions do to the arithmetic flags, by appendix F of the AMD64 manual's volume 3 and Intel's appendix A. */

const { CF, PF, AF, ZF, SF, OF } = FLAG;
const ALL = ARITHMETIC_FLAGS;

export interface FlagEffect {
  readonly reads: number;
  /** Certain to be defined afterwards, and perhaps undefined afterwards. */
  readonly defines: number;
  readonly undefines: number;
}

const effect = (writes: number, undefines = 0, reads = 0): FlagEffect => ({
  reads,
  defines: writes & ~undefines,
  undefines,
});

const EFFECTS: [mnemonics: RegExp, FlagEffect][] = [
  [/^(add|sub|cmp|neg|xadd|cmpxchg)$/, effect(ALL)],
  [/^(adc|sbb)$/, effect(ALL, 0, CF)],
  [/^(and|or|xor|test)$/, effect(ALL, AF)],
  [/^(inc|dec)$/, effect(ALL & ~CF)],
  [/^i?mul$/, effect(ALL, SF | ZF | AF | PF)],
  [/^i?div$/, effect(ALL, ALL)],
  [/^bt[src]?$/, effect(CF, ALL & ~CF)],
  [/^bs[fr]$/, effect(ALL, ALL & ~ZF)],
  [/^da[as]$/, effect(ALL, OF, CF | AF)],
  [/^aa[as]$/, effect(ALL, OF | SF | ZF | PF, AF)],
  [/^aa[md]$/, effect(ALL, OF | AF | CF)],
  [/^(clc|stc)$/, effect(CF)],
  [/^cmc$/, effect(CF, 0, CF)],
  [/^lahf$/, effect(0, 0, ALL & ~OF)],
  [/^sahf$/, effect(ALL & ~OF)],
];

const CONDITIONS = [/^n?o$/, /^(b|ae)$/, /^n?e$/, /^(be|a)$/, /^n?s$/, /^n?p$/, /^(l|ge)$/, /^(le|g)$/];
/** By condition code, halved. */
export const CONDITION_READS = [OF, CF, ZF, CF | ZF, SF, PF, SF | OF, SF | OF | ZF];

export const isShift = (mnemonic: string): boolean => /^(r[oc][lr]|sh[lr]d?|sar)$/.test(mnemonic);

function shiftEffect(mnemonic: string, bits: number, encodedCount?: bigint): FlagEffect {
  const rotates = mnemonic.startsWith("r");
  const reads = mnemonic.startsWith("rc") ? CF : 0;
  const count = encodedCount === undefined ? (bits === 64 ? 63 : 31) : Number(encodedCount) & (bits === 64 ? 63 : 31);
  if (count === 0) return effect(0);
  const tooFar = mnemonic.startsWith("sh") && count >= bits ? CF : 0;
  const undefines = (count > 1 ? OF : 0) | (rotates ? 0 : AF) | tooFar;
  return effect(encodedCount === undefined ? 0 : rotates ? CF | OF : ALL, undefines, reads);
}

/** `shiftCount` is the last operand's value, where it is known. */
export function flagEffect({ row: { mnemonic }, operands }: Encoding, shiftCount?: bigint): FlagEffect {
  if (isShift(mnemonic)) return shiftEffect(mnemonic, operands[0].bits, shiftCount);
  const condition = /^(?:set|cmov)(.+)$/.exec(mnemonic)?.[1];
  if (condition) return effect(0, 0, CONDITION_READS[CONDITIONS.findIndex((names) => names.test(condition))]);
  return EFFECTS.find(([mnemonics]) => mnemonics.test(mnemonic))?.[1] ?? effect(0);
}
