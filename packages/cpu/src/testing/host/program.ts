import { ARITHMETIC_FLAGS, FLAG, PAGE_SIZE, RAX, RBP, RBX, RCX, RDI, RDX, RSI, RSP } from "../../state/architecture.ts";
import { ROWS } from "../../tables/index.ts";
import type { Random } from "../random.ts";
import { BREAKPOINT, type Case, CODE, DATA, DATA_BYTES, Ignored, littleEndian, type Mode } from "./case.ts";
import { Encoding } from "./encoding.ts";
import { CONDITION_READS, flagEffect } from "./flag-effects.ts";
import { runsIn } from "./generate.ts";
import { hostCanJudge, INTEGER_SETS, locksMemory } from "./integer-sets.ts";

/**
 * Random programs that always end: branches, counted loops and calls around random instructions. The generator tracks
 * which flags are undefined and reads none of them. RBP stays at the boundary between the two data pages, around
 * which all operands lie; the stack is well above.
 */

const MIDDLE = DATA + PAGE_SIZE;
const STACK_TOP = DATA + DATA_BYTES - 256;
const FUNCTIONS = 3;
const SET_NAMES = ["arithmetic", "shifts", "moves", "multiplication", "bit tests", "bit scans", "decimal arithmetic"];
const ROW_GROUPS = [
  ...["arithmetic", "arithmetic", "moves", ...SET_NAMES].map((name) => INTEGER_SETS[name].rows),
  ROWS.filter(({ mnemonic }) => /^(set\w{1,2}|adc|sbb|inc|dec|cmc|stc|clc|[ls]ahf|cmpxchg)$/.test(mnemonic)),
].map((rows) => rows.filter(({ mnemonic }) => mnemonic !== "bound"));

const dword = (value: number | bigint): Uint8Array => littleEndian(BigInt(value), 4);

interface Callee {
  readonly address: number;
  readonly undefinedAtEntry: number;
  readonly undefinedAtReturn: number;
}

export class Program {
  /** The flags that are undefined before each instruction. */
  readonly undefinedAt = new Map<number, number>();
  readonly #mode: Mode;
  readonly #random: Random;
  readonly #origin: number;
  readonly #bytes: number[] = [];
  readonly #callees: Callee[] = [];
  /** Only loops write these, and they put them back. */
  readonly #counters: number[];
  #undefined = 0;

  constructor(mode: Mode, random: Random) {
    this.#mode = mode;
    this.#random = random;
    this.#origin = CODE + PAGE_SIZE - random.below(800);
    this.#counters = [random.pick([RCX, RBX, RBX]), mode === 64 ? random.between(8, 15) : random.pick([RSI, RDI])];
    const toMain = this.#jumpForward(0xe9);
    for (let count = random.below(FUNCTIONS + 1); count > 0; count--) this.#function();
    toMain();
    this.#undefined = 0;
    this.#loop(2);
    this.#block(2);
    this.#emit(BREAKPOINT);
    this.undefinedAt.set(this.#ip, this.#undefined);
  }

  /** The same code each time, from another state. */
  cases(name: string, count: number): Case[] {
    const [random, mode, code] = [this.#random, this.#mode, Uint8Array.from(this.#bytes)];
    return Array.from({ length: count }, () => {
      const registers = new BigUint64Array(16).map((_, index) => (index < mode / 4 ? random.edge(mode) : 0n));
      registers[RSP] = BigInt(STACK_TOP);
      registers[RBP] = BigInt(MIDDLE);
      const flags = FLAG.ALWAYS_SET | FLAG.IF | (random.word() & ARITHMETIC_FLAGS);
      return { name, mode, code, ip: this.#origin, registers, flags, patches: [], ignored: new Ignored() };
    });
  }

  get #ip(): number {
    return this.#origin + this.#bytes.length;
  }

  #emit(...bytes: number[]): void {
    this.undefinedAt.set(this.#ip, this.#undefined);
    this.#bytes.push(...bytes);
  }

  /** The REX prefix for a full-width operation on these registers. */
  #wide(reg: number, rm: number): number[] {
    return this.#mode === 64 ? [0x48 | ((reg >> 3) << 2) | (rm >> 3)] : [];
  }

  #onRegisters(opcode: number[], reg: number, rm: number, ...immediate: number[]): void {
    this.#emit(...this.#wide(reg, rm), ...opcode, 0xc0 | ((reg & 7) << 3) | (rm & 7), ...immediate);
  }

  #withRegister(opcode: number, register: number): void {
    this.#emit(...(register >= 8 ? [0x41] : []), opcode + (register & 7));
  }

  #load(register: number, value: bigint): void {
    const distance = BigInt.asIntN(this.#mode, value - BigInt(MIDDLE));
    if (distance === BigInt.asIntN(32, distance) && !this.#random.oneIn(4)) {
      this.#emit(...this.#wide(register, RBP), 0x8d, 0x85 | ((register & 7) << 3), ...dword(distance));
    } else this.#emit(...this.#wide(0, register), 0xb8 + (register & 7), ...littleEndian(value, this.#mode / 8));
  }

  #isWritable(register: number): boolean {
    return register !== RSP && register !== RBP && !this.#counters.includes(register);
  }

  #anyRegister(): number {
    return this.#random.below(this.#mode / 4);
  }

  #writableRegister(): number {
    const register = this.#anyRegister();
    return this.#isWritable(register) ? register : this.#writableRegister();
  }

  #nearMiddle(): bigint {
    return BigInt(MIDDLE + this.#random.between(-300, 20));
  }

  /** Adds a comparison if more flags than these are undefined. */
  #allowUndefined(flags: number): void {
    if ((this.#undefined & ~flags) === 0) return;
    this.#onRegisters([0x39], this.#anyRegister(), this.#anyRegister());
    this.#undefined = 0;
  }

  /** Returns the function that makes the jump land at the then current place. */
  #jumpForward(...opcode: number[]): () => void {
    this.#emit(...opcode, ...dword(0));
    const end = this.#bytes.length;
    return () => this.#bytes.splice(end - 4, 4, ...dword(this.#bytes.length - end));
  }

  #jumpTo(address: number, ...opcode: number[]): void {
    this.#emit(...opcode, ...dword(address - this.#ip - opcode.length - 4));
  }

  #suits(encoding: Encoding): boolean {
    const { row, operands, terms, addressSize, size } = encoding;
    const written = /^x(chg|add)$/.test(row.mnemonic) ? operands : operands.slice(0, 1);
    if (written.some((operand) => operand.kind === "register" && !this.#isWritable(operand.number))) return false;
    if (terms.some(({ register }) => !this.#isWritable(register)) || terms[0]?.factor > 1n) return false;
    if (addressSize === 16 || (terms.length === 2 && terms[0].register === terms[1].register)) return false;
    if (/^bt/.test(row.mnemonic) && operands[0].kind === "memory" && operands[1].kind === "register") return false;
    if (locksMemory(encoding) && operands[0].bits > 8) return false;
    return hostCanJudge(encoding) && !(/^sh[lr]d$/.test(row.mnemonic) && size === 16);
  }

  #instruction(): void {
    const random = this.#random;
    const row = random.pick(random.pick(ROW_GROUPS));
    if (!runsIn(row, this.#mode)) return;
    const address = this.#nearMiddle();
    const form = random.oneIn(3) ? "memory" : "register";
    const encoding = new Encoding(row, this.#mode, random, { valid: true, form, address, ip: this.#ip });
    const last = encoding.operands.at(-1);
    const { reads, defines, undefines } = flagEffect(encoding, last?.kind === "constant" ? last.value : undefined);
    if (!this.#suits(encoding) || reads & this.#undefined || (row.mnemonic === "aam" && last.value === 0n)) return;
    const [base, index] = encoding.terms;
    // The index depends on the data: a byte, scaled, which keeps the operand below the stack.
    if (index) this.#onRegisters([0x0f, 0xb6], index.register, random.below(4));
    if (base) this.#load(base.register, address - encoding.segmentBase - encoding.displacement);
    this.#emit(...encoding.code);
    this.#undefined = (this.#undefined & ~defines) | undefines;
  }

  /** Accesses close together from one base, which compiled code checks all at once. Some fault half-way. */
  #neighbours(): void {
    const random = this.#random;
    const base = this.#writableRegister();
    const edge = random.oneIn(12) ? random.pick([DATA, DATA + DATA_BYTES]) : MIDDLE;
    // The base is not a constant: it moves by a signed byte of data.
    this.#onRegisters([0x0f, 0xbe], base, random.below(4));
    this.#emit(...this.#wide(base, base), 0x8d, 0x84 | ((base & 7) << 3), 0x20 | (base & 7), ...dword(edge));
    for (let count = random.between(2, 6); count > 0; count--) {
      const [register, opcode] = [this.#writableRegister(), random.pick([0x89, 0x8b, 0x8b, 0x01, 0x03, 0x39])];
      if (register === base) continue;
      this.#emit(
        ...this.#wide(register, base),
        opcode,
        0x44 | ((register & 7) << 3),
        0x20 | (base & 7),
        random.between(-32, 32),
      );
      if (opcode < 0x80) this.#undefined = 0;
    }
  }

  #conditionalJump(): () => void {
    const condition = this.#random.below(16);
    this.#allowUndefined(~CONDITION_READS[condition >> 1]);
    return this.#jumpForward(0x0f, 0x80 + condition);
  }

  #branch(depth: number): void {
    const toElse = this.#conditionalJump();
    const before = this.#undefined;
    this.#block(depth);
    const afterThen = this.#undefined;
    const toEnd = this.#random.oneIn(2) ? this.#jumpForward(0xe9) : undefined;
    toElse();
    this.#undefined = before;
    if (toEnd) this.#block(depth);
    toEnd?.();
    this.#undefined |= afterThen;
  }

  #loop(depth: number): void {
    const random = this.#random;
    const counter = random.pick(this.#counters);
    this.#withRegister(0x50, counter);
    this.#load(counter, BigInt(random.between(1, 5)));
    // A jump into the middle of the body makes the loop irreducible.
    const toMiddle = random.oneIn(5) ? this.#conditionalJump() : undefined;
    const [head, atHead] = [this.#ip, this.#undefined];
    this.#block(depth);
    const toExit = random.oneIn(3) ? this.#conditionalJump() : undefined;
    const atExit = this.#undefined;
    toMiddle?.();
    this.#undefined |= atHead;
    this.#block(depth);
    this.#allowUndefined(atHead | (ARITHMETIC_FLAGS & ~FLAG.CF));
    if (random.oneIn(2)) this.#onRegisters([0xff], 1, counter);
    else this.#onRegisters([0x83], 5, counter, 1);
    this.#undefined &= FLAG.CF;
    this.#jumpTo(head, 0x0f, random.pick([0x85, 0x8f, 0x89]));
    toExit?.();
    this.#undefined |= atExit;
    this.#withRegister(0x58, counter);
  }

  #function(): void {
    const [address, undefinedAtEntry] = [this.#ip, this.#random.pick([FLAG.AF, ARITHMETIC_FLAGS])];
    this.#undefined = undefinedAtEntry;
    this.#block(1);
    this.#emit(0xc3);
    this.#callees.push({ address, undefinedAtEntry, undefinedAtReturn: this.#undefined });
  }

  #call(): void {
    if (this.#callees.length === 0) return;
    const { address, undefinedAtEntry, undefinedAtReturn } = this.#random.pick(this.#callees);
    this.#allowUndefined(undefinedAtEntry);
    const style = this.#random.below(4);
    if (style === 0) {
      this.#load(RAX, BigInt(address));
      this.#emit(0xff, 0xd0);
    } else if (style === 1) {
      // A return that no call matches.
      this.#emit(0x68, ...dword(this.#ip + 10));
      this.#jumpTo(address, 0xe9);
    } else this.#jumpTo(address, 0xe8);
    this.#undefined = undefinedAtReturn;
  }

  #spill(depth: number): void {
    this.#withRegister(0x50, this.#anyRegister());
    this.#block(depth);
    const register = this.#writableRegister();
    const onTop = (opcode: number) =>
      this.#emit(...this.#wide(register, RSP), opcode, ((register & 7) << 3) | RSP, 0x24);
    if (this.#random.oneIn(2)) onTop(this.#random.pick([0x87, 0x89, 0x8b]));
    this.#withRegister(0x58, this.#writableRegister());
  }

  #string(): void {
    if (![RCX, RSI, RDI].every((register) => this.#isWritable(register))) return;
    for (const pointer of [RSI, RDI]) this.#load(pointer, this.#nearMiddle());
    this.#load(RCX, BigInt(this.#random.below(40)));
    this.#emit(0xf3, this.#random.pick([0xa4, 0xa6, 0xaa, 0xac, 0xae]) + this.#random.below(2));
  }

  /** Now and then this faults, in the middle of the program. */
  #divide(): void {
    this.#load(RDX, 0n);
    this.#onRegisters([0xf7], this.#random.pick([6, 7]), this.#random.pick([RBP, RSP, RBP, this.#anyRegister()]));
    this.#undefined = ARITHMETIC_FLAGS;
  }

  #block(depth: number): void {
    const random = this.#random;
    const nested = [() => this.#branch(depth - 1), () => this.#loop(depth - 1), () => this.#spill(depth - 1)];
    const others = [() => this.#call(), () => this.#call(), () => this.#string(), () => this.#divide()];
    for (let count = random.between(1, 10); count > 0 && this.#bytes.length < PAGE_SIZE / 2; count--) {
      if (depth > 0 && random.oneIn(4)) random.pick([nested[0], ...nested])();
      else if (random.oneIn(16)) this.#neighbours();
      else if (random.oneIn(12)) random.pick(others)();
      else this.#instruction();
    }
  }
}
