import { encodedBytes, type OperandSize, type OperandSpec, operandBits, type Row } from "../../decode/row.ts";
import { PAGE_SIZE, RBP, RBX, RDI, RSI, RSP } from "../../state/architecture.ts";
import type { Random } from "../random.ts";
import { CODE, CODE_BYTES, DATA, DATA_BYTES, GS_BASE, HIGH_DATA, littleEndian, type Mode } from "./case.ts";

/** Makes random encodings of a row. It shares nothing with the decoder but the row. */

const REX = { B: 1, X: 2, R: 4, W: 8 };
const PREFIX = { OPERAND: 0x66, ADDRESS: 0x67, LOCK: 0xf0, REPNE: 0xf2, REP: 0xf3, GS: 0x65 };
const FLAT_SEGMENT_PREFIXES = [0x26, 0x36, 0x3e];
const REGISTERS_16 = [[RBX, RSI], [RBX, RDI], [RBP, RSI], [RBP, RDI], [RSI], [RDI], [RBP], [RBX]];

export type Place =
  | { readonly kind: "register"; readonly number: number; readonly highByte: boolean }
  | { readonly kind: "memory" }
  | { readonly kind: "constant"; readonly value: bigint };
export type EncodedOperand = Place & { readonly spec: OperandSpec; readonly bits: number };

/** Chooses an immediate, or leaves it to chance. */
export type ImmediateSource = (random: Random, spec: OperandSpec, position: number) => bigint | undefined;

export interface Choices {
  readonly immediate?: ImmediateSource;
  /** The only form of ModRM.rm to make. */
  readonly form?: "register" | "memory";
  /** No LOCK where that is undefined. */
  readonly valid?: boolean;
  /** Where the instruction lies, and where a memory operand without registers points. */
  readonly ip?: number;
  readonly address?: bigint;
}

/** An address for an operand: usually good, often across two pages, now and then partly or wholly out of bounds. */
export function chooseAddress(random: Random, high: boolean): bigint {
  const start = high && random.oneIn(3) ? HIGH_DATA : DATA;
  if (random.oneIn(10))
    return BigInt(start + random.pick([0, DATA_BYTES, DATA_BYTES + PAGE_SIZE]) + random.between(-16, 4));
  if (random.oneIn(5)) return BigInt(start + PAGE_SIZE - random.between(1, 16));
  const offset = random.between(PAGE_SIZE / 4, DATA_BYTES - PAGE_SIZE / 4);
  return BigInt(start + (random.oneIn(3) ? offset : offset & ~15));
}

export class Encoding {
  readonly row: Row;
  readonly mode: Mode;
  readonly ip: number;
  readonly code: Uint8Array;
  readonly prefixes: number[] = [];
  readonly size: OperandSize;
  readonly addressSize: OperandSize;
  readonly segmentBase: bigint;
  readonly operands: EncodedOperand[];
  /** The memory operand's offset is the displacement plus each of these registers times its factor. */
  readonly terms: { readonly register: number; readonly factor: bigint }[] = [];
  displacement = 0n;
  readonly #random: Random;
  readonly #rex: number;
  readonly #absolute?: bigint;

  constructor(row: Row, mode: Mode, random: Random, choices: Choices = {}) {
    this.row = row;
    this.mode = mode;
    this.#random = random;
    this.#absolute = choices.address;
    this.ip =
      choices.ip ?? CODE + (random.oneIn(8) ? PAGE_SIZE - random.between(1, 6) : random.between(256, CODE_BYTES - 512));
    const form = row.form ?? choices.form ?? random.pick(["register", "memory"]);
    const memory = form === "memory" && row.operands.some(({ source }) => source === "rm");
    this.#choosePrefixes(row.lockable && memory ? random.oneIn(4) : !choices.valid && random.oneIn(40));
    this.#rex = mode === 64 && !random.oneIn(3) ? 0x40 | (random.below(16) & ~(row.unlessRexB ? REX.B : 0)) : 0;
    const narrow = this.prefixes.includes(PREFIX.OPERAND) && row.prefix !== "66";
    this.size = this.#rex & REX.W ? 64 : narrow ? 16 : mode === 64 && row.default64 ? 64 : 32;
    this.addressSize = this.prefixes.includes(PREFIX.ADDRESS) ? (mode === 64 ? 32 : 16) : mode;
    this.segmentBase = this.prefixes.includes(PREFIX.GS) ? BigInt(GS_BASE) : 0n;

    const opcode = row.opcode + random.below(row.opcodeCount);
    const mod = memory ? random.below(3) : 3;
    const rm = memory && random.oneIn(3) ? RSP : random.below(8);
    const modRm = row.fixedModRm ?? (mod << 6) | ((row.extension ?? random.below(8)) << 3) | rm;
    const bytes = [
      ...this.prefixes,
      ...(this.#rex ? [this.#rex] : []),
      ...(opcode > 0xff ? [0x0f] : []),
      opcode & 0xff,
    ];
    if (row.hasModRm) bytes.push(modRm);
    const tail: number[] = [];
    this.operands = row.operands.map((spec, position) => ({
      spec,
      bits: operandBits(spec, this.size),
      ...(this.#named(spec, opcode, modRm) ?? this.#trailing(spec, tail, choices.immediate?.(random, spec, position))),
    }));
    if (memory && this.addressSize === 16) this.#address16(bytes, mod, rm);
    else if (memory) this.#address(bytes, mod, rm, tail.length);
    this.code = Uint8Array.from([...bytes, ...tail]);
  }

  get repeated(): boolean {
    return this.prefixes.includes(PREFIX.REP) || this.prefixes.includes(PREFIX.REPNE);
  }

  get locked(): boolean {
    return this.prefixes.includes(PREFIX.LOCK);
  }

  #choosePrefixes(lock: boolean): void {
    const { row } = this;
    const random = this.#random;
    const add = (prefix: number) => this.prefixes.splice(random.below(this.prefixes.length + 1), 0, prefix);
    if (lock) add(PREFIX.LOCK);
    if (row.prefix === undefined && random.oneIn(row.sized ? 4 : 16)) add(PREFIX.OPERAND);
    if (row.prefix !== undefined && row.prefix !== "np") add(Number.parseInt(row.prefix, 16));
    // After 0F, a repeat prefix makes instructions that the host has and we do not.
    const mayRepeat = row.prefix === undefined && row.opcode < 0x100;
    if (row.repeatable ? !random.oneIn(3) : mayRepeat && random.oneIn(24)) add(random.pick([PREFIX.REP, PREFIX.REPNE]));
    if (random.oneIn(this.mode === 64 ? 6 : 12)) add(PREFIX.ADDRESS);
    if (random.oneIn(6)) add(this.mode === 64 && random.oneIn(2) ? PREFIX.GS : random.pick(FLAT_SEGMENT_PREFIXES));
  }

  #extended(field: number, rexBit: number): number {
    return (field & 7) + (this.#rex & rexBit ? 8 : 0);
  }

  #named(spec: OperandSpec, opcode: number, modRm: number): Place | undefined {
    if (spec.source === "one") return { kind: "constant", value: 1n };
    if (spec.source === "fixed") return { kind: "register", number: spec.register, highByte: false };
    if (spec.source === "rm" && modRm < 0xc0) return { kind: "memory" };
    const field = { reg: modRm >> 3, rm: modRm, opcode }[spec.source];
    if (field === undefined) return undefined;
    const extensible = spec.file === "general" || spec.file === "xmm";
    const number = this.#extended(field, extensible ? (spec.source === "reg" ? REX.R : REX.B) : 0);
    const highByte = spec.file === "general" && spec.sizeCode === "b" && this.#rex === 0 && number >= 4;
    return { kind: "register", number: highByte ? number - 4 : number, highByte };
  }

  #trailing(spec: OperandSpec, tail: number[], chosen?: bigint): Place {
    const random = this.#random;
    if (spec.source === "offset") {
      this.displacement = (this.#absolute ?? chooseAddress(random, this.addressSize === 64)) - this.segmentBase;
      tail.push(...littleEndian(this.displacement, this.addressSize / 8));
      return { kind: "memory" };
    }
    const count = encodedBytes(spec, this.size);
    // A branch lands clear of its own bytes.
    const distance = () => BigInt(random.oneIn(2) ? random.below(128) : random.between(-128, -24));
    const value = BigInt.asIntN(
      8 * count,
      chosen ?? (spec.source === "relative" ? distance() : random.edge(8 * count)),
    );
    tail.push(...littleEndian(value, count));
    return { kind: "constant", value: BigInt.asUintN(operandBits(spec, this.size), value) };
  }

  #displace(bytes: number[], count: number, value = count ? this.#random.edge(8 * count) : 0n): void {
    this.displacement = BigInt.asIntN(8 * count, value);
    bytes.push(...littleEndian(value, count));
  }

  #address16(bytes: number[], mod: number, rm: number): void {
    const absolute = mod === 0 && rm === 6;
    if (!absolute) this.terms.push(...REGISTERS_16[rm].map((register) => ({ register, factor: 1n })));
    this.#displace(bytes, absolute ? 2 : mod);
  }

  #address(bytes: number[], mod: number, rm: number, bytesAfter: number): void {
    const sib = rm === RSP ? this.#random.below(256) : undefined;
    const hasBase = mod !== 0 || ((sib ?? rm) & 7) !== RBP;
    if (hasBase) this.terms.push({ register: this.#extended(sib ?? rm, REX.B), factor: 1n });
    if (sib !== undefined) {
      bytes.push(sib);
      const register = this.#extended(sib >> 3, REX.X);
      if (register !== RSP) this.terms.push({ register, factor: 1n << BigInt(sib >> 6) });
    }
    if (this.terms.length > 0) {
      this.#displace(bytes, hasBase ? [0, 1, 4][mod] : 4);
      return;
    }
    const offset = (this.#absolute ?? chooseAddress(this.#random, false)) - this.segmentBase;
    const origin = this.mode === 64 && sib === undefined ? this.ip + bytes.length + 4 + bytesAfter : 0;
    this.#displace(bytes, 4, offset - BigInt(origin));
    this.displacement = offset;
  }
}
