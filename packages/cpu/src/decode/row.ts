import type { Builder } from "../ir/builder.ts";
import type { Operand } from "../ir/operand.ts";

/** What an instruction means. It receives its operands in the order of its row. */
export type Semantics = (ir: Builder, ...operands: Operand[]) => void;

export type OperandSize = 16 | 32 | 64;
export type MandatoryPrefix = "np" | "66" | "f2" | "f3";
export type RegisterFile = "general" | "xmm" | "mmx" | "number";

export interface OperandSpec {
  readonly notation: string;
  /** Which part of the encoding names the operand. */
  readonly source: "reg" | "rm" | "opcode" | "fixed" | "immediate" | "relative" | "offset" | "one";
  readonly file: RegisterFile;
  /** For `rm`: whether it must be a register or memory. */
  readonly form?: "register" | "memory";
  readonly sizeCode: string;
  readonly register?: number;
}

export interface RowOptions {
  /** Valid only outside, or only inside, 64-bit mode. */
  readonly only?: "legacy" | "long";
  /** In 64-bit mode the operand size is 64 without REX.W. */
  readonly default64?: boolean;
  /** The operand size matters although no operand shows it. */
  readonly sized?: boolean;
  readonly lockable?: boolean;
  /** Takes REP, REPE and REPNE. */
  readonly repeatable?: boolean;
  /** ModRM.rm names a register whatever ModRM.mod says. */
  readonly ignoresMod?: boolean;
  /** Gives way to a later row when REX.B is set. */
  readonly unlessRexB?: boolean;
}

export interface Row extends RowOptions {
  readonly encoding: string;
  readonly mnemonic: string;
  readonly operands: readonly OperandSpec[];
  readonly semantics: Semantics;
  readonly prefix?: MandatoryPrefix;
  /** 0x100 and above: after the 0F escape. */
  readonly opcode: number;
  readonly opcodeCount: 1 | 8;
  readonly hasModRm: boolean;
  /** Required values of ModRM.reg, and of the whole ModRM byte. */
  readonly extension?: number;
  readonly fixedModRm?: number;
  readonly form?: "register" | "memory";
}

type Method = Pick<OperandSpec, "source" | "file" | "form">;

/** The addressing methods of the AMD64 manual's appendix A. S, C, D and T (an x87 stack slot) read as their number. */
const METHODS: Record<string, Method> = {
  E: { source: "rm", file: "general" },
  M: { source: "rm", file: "general", form: "memory" },
  R: { source: "rm", file: "general", form: "register" },
  G: { source: "reg", file: "general" },
  Z: { source: "opcode", file: "general" },
  V: { source: "reg", file: "xmm" },
  W: { source: "rm", file: "xmm" },
  U: { source: "rm", file: "xmm", form: "register" },
  P: { source: "reg", file: "mmx" },
  Q: { source: "rm", file: "mmx" },
  N: { source: "rm", file: "mmx", form: "register" },
  S: { source: "reg", file: "number" },
  C: { source: "reg", file: "number" },
  D: { source: "reg", file: "number" },
  T: { source: "rm", file: "number", form: "register" },
  I: { source: "immediate", file: "number" },
  J: { source: "relative", file: "number" },
  O: { source: "offset", file: "general" },
};

const FIXED: Record<string, readonly [register: number, sizeCode: string]> = {
  AL: [0, "b"],
  CL: [1, "b"],
  AX: [0, "w"],
  DX: [2, "w"],
  eAX: [0, "z"],
  rAX: [0, "v"],
};

const FIXED_SIZES: Record<string, number> = { "": 0, b: 8, w: 16, d: 32, q: 64, t: 80, o: 128 };
const VARYING_SIZES = ["v", "z", "y", "bs", "zs"];

/**
 * An operand's width in bits. v is the operand size, z the same but at most 32, y at least 32. bs and zs are
 * immediates of size b and z that are sign-extended to the operand size. No code means that the semantics decide.
 */
export function operandBits(spec: OperandSpec, size: OperandSize): number {
  if (spec.sizeCode === "z") return Math.min(size, 32);
  if (spec.sizeCode === "y") return Math.max(size, 32);
  return FIXED_SIZES[spec.sizeCode] ?? size;
}

/** How many bytes an immediate or a branch displacement takes in the instruction. */
export function encodedBytes(spec: OperandSpec, size: OperandSize): number {
  if (spec.sizeCode === "bs") return 1;
  return (spec.sizeCode === "zs" ? Math.min(size, 32) : operandBits(spec, size)) / 8;
}

function parseOperand(notation: string): OperandSpec {
  if (notation === "1") return { notation, source: "one", file: "number", sizeCode: "b" };
  const fixed = FIXED[notation];
  if (fixed) return { notation, source: "fixed", file: "general", register: fixed[0], sizeCode: fixed[1] };
  const method = METHODS[notation[0]];
  const sizeCode = notation.slice(1);
  if (!method || !(sizeCode in FIXED_SIZES || VARYING_SIZES.includes(sizeCode))) {
    throw new Error(`unknown operand notation "${notation}"`);
  }
  return { notation, ...method, sizeCode };
}

const ENCODING = /^(?:(np|66|f2|f3) )?(0f )?([0-9a-f]{2})(\+r)?(?: \/([0-7])| ([c-f][0-9a-f]))?$/;

/**
 * One line of the opcode table. The encoding is `[np|66|f2|f3] [0f] opcode[+r] [/digit | ModRM byte]`, where np
 * forbids the three prefixes. Among rows of one opcode, the first that fits wins.
 */
export function row(
  encoding: string,
  mnemonic: string,
  notation: string,
  semantics: Semantics,
  options: RowOptions = {},
): Row {
  const parts = ENCODING.exec(encoding);
  if (!parts) throw new Error(`cannot read the encoding "${encoding}"`);
  const [, prefix, escaped, opcode, plusRegister, extension, fixedModRm] = parts;
  const operands = notation ? notation.split(",").map(parseOperand) : [];
  const inModRm = operands.some(({ source }) => source === "reg" || source === "rm");
  return {
    encoding,
    mnemonic,
    operands,
    semantics,
    prefix: prefix as MandatoryPrefix | undefined,
    opcode: Number.parseInt(opcode, 16) + (escaped ? 0x100 : 0),
    opcodeCount: plusRegister ? 8 : 1,
    hasModRm: inModRm || extension !== undefined || fixedModRm !== undefined,
    extension: extension ? Number(extension) : undefined,
    fixedModRm: fixedModRm ? Number.parseInt(fixedModRm, 16) : undefined,
    form: operands.find(({ source }) => source === "rm")?.form,
    only: options.only,
    default64: options.default64,
    sized: options.sized ?? operands.some(({ sizeCode }) => VARYING_SIZES.includes(sizeCode)),
    lockable: options.lockable,
    repeatable: options.repeatable,
    ignoresMod: options.ignoresMod,
    unlessRexB: options.unlessRexB,
  };
}

export const hex = (byte: number): string => byte.toString(16).padStart(2, "0");
