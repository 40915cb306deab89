import { ARITHMETIC_FLAGS, FLAG, PAGE_SIZE, RSP } from "../../state/architecture.ts";
import type { Random } from "../random.ts";
import type { Case, Patch } from "./case.ts";
import { dataOffset, fromLittleEndian, Ignored, littleEndian } from "./case.ts";
import { chooseAddress, type Encoding } from "./encoding.ts";

/** Offsets in an FXSAVE image. */
export const FXSAVE = { CONTROL: 0, STATUS: 2, TAGS: 4, OPCODE: 6, MXCSR: 24, MXCSR_MASK: 28, ST: 32, XMM: 160 };

/** Some hypervisors cannot enter user code with a stack pointer that is not canonical. */
const LOWER_HALF = 1n << 47n;

/** A case in the making: one encoding, and a state for it to start from. */
export class Draft {
  readonly encoding: Encoding;
  readonly random: Random;
  readonly registers = new BigUint64Array(16);
  flags: number;
  /** A row set that needs floating-point state puts an FXSAVE image here, before it sets vector operands. */
  floating?: Uint8Array;
  readonly ignored = new Ignored();
  /** The linear address of the memory operand: a wish, which a row set may change, until `aim` has run. */
  address: bigint;
  readonly #patches: Patch[] = [];
  readonly #pointers = new Map<number, bigint>();
  #memoryOperand?: Uint8Array;

  constructor(encoding: Encoding, random: Random) {
    this.encoding = encoding;
    this.random = random;
    const { mode, addressSize, terms, operands } = encoding;
    for (let register = 0; register < mode / 4; register++) this.registers[register] = random.edge(mode);
    this.registers[RSP] %= LOWER_HALF;
    this.flags = FLAG.ALWAYS_SET | FLAG.IF | (random.word() & ARITHMETIC_FLAGS) | (random.oneIn(4) ? FLAG.DF : 0);
    this.address = chooseAddress(random, addressSize === 64);
    for (const { register } of terms) if (random.oneIn(2)) this.registers[register] = BigInt(random.below(16));
    operands.forEach(({ kind, spec, bits }, position) => {
      if (kind !== "constant" && spec.file === "general" && bits > 0) this.setOperand(position, random.edge(bits));
    });
  }

  /** Sets a general, XMM, MMX or memory operand. An MMX register is taken as ST(n), which it is while TOP is 0. */
  setOperand(position: number, value: bigint, bits = this.encoding.operands[position].bits): void {
    const operand = this.encoding.operands[position];
    if (operand.kind === "memory") this.#memoryOperand = littleEndian(value, bits / 8);
    if (operand.kind !== "register") return;
    if (operand.spec.file === "general") this.setRegister(operand.number, value, bits, operand.highByte ? 8n : 0n);
    else {
      const file = operand.spec.file === "xmm" ? FXSAVE.XMM : FXSAVE.ST;
      this.floating.set(littleEndian(value, bits / 8), file + 16 * operand.number);
    }
  }

  /** The value of an integer operand. */
  operand(position: number): bigint {
    const operand = this.encoding.operands[position];
    if (operand.kind === "constant") return operand.value;
    if (operand.kind === "memory") return fromLittleEndian(this.#memoryOperand);
    return BigInt.asUintN(operand.bits, this.registers[operand.number] >> (operand.highByte ? 8n : 0n));
  }

  /** Keeps the rest of the register. */
  setRegister(register: number, value: bigint, bits: number, shift = 0n): void {
    const mask = ((1n << BigInt(bits)) - 1n) << shift;
    this.registers[register] = (this.registers[register] & ~mask) | ((value << shift) & mask);
  }

  /** Makes a register point into the data. If the memory operand then needs it far elsewhere, the draft is dropped. */
  point(register: number, bits: number, segmentBase = 0n, address = chooseAddress(this.random, bits === 64)): bigint {
    this.setRegister(register, address - segmentBase, bits);
    this.#pointers.set(register, this.registers[register]);
    return address;
  }

  /** Bytes that fall outside the data are left out. */
  store(address: bigint, bytes: Uint8Array): void {
    this.#patches.push(...patchesAt(address, bytes));
  }

  /** Leaves the set bits of `mask`, counted from the start of the memory operand, out of the comparison. */
  ignoreInOperand(mask: Uint8Array, offset = 0): void {
    this.ignored.memory.push(...patchesAt(this.address + BigInt(offset), mask));
  }

  /** Solves for the register that brings the memory operand to `address`. Returns whether the draft is usable. */
  aim(): boolean {
    const { terms, addressSize, segmentBase, displacement } = this.encoding;
    const offset = (): bigint =>
      terms.reduce((sum, { register, factor }) => sum + this.registers[register] * factor, displacement);
    if (terms.length > 0) {
      const unknown = terms[0].register;
      const weight = terms.reduce((sum, { register, factor }) => sum + (register === unknown ? factor : 0n), 0n);
      this.setRegister(unknown, 0n, addressSize);
      this.setRegister(
        unknown,
        BigInt.asUintN(addressSize, this.address - segmentBase - offset()) / weight,
        addressSize,
      );
    }
    this.address = BigInt.asUintN(64, BigInt.asUintN(addressSize, offset()) + segmentBase);
    if (this.#memoryOperand) this.store(this.address, this.#memoryOperand);
    if (this.registers[RSP] >= LOWER_HALF) return false;
    return [...this.#pointers].every(([register, value]) => {
      const now = this.registers[register];
      return now === value || dataOffset(now) !== undefined;
    });
  }

  finish(): Case {
    const { row, mode, code, ip } = this.encoding;
    const { registers, flags, floating, ignored } = this;
    const name = `${row.mnemonic} ${row.operands.map(({ notation }) => notation)} (${row.encoding})`;
    return { name, mode, code, ip, registers, flags, floating, ignored, patches: this.#patches };
  }
}

function patchesAt(address: bigint, bytes: Uint8Array): Patch[] {
  const onFirstPage = PAGE_SIZE - Number(address % BigInt(PAGE_SIZE));
  const offset = dataOffset(address);
  const first = offset === undefined ? [] : [{ offset, bytes: bytes.subarray(0, onFirstPage) }];
  if (bytes.length <= onFirstPage) return first;
  return [...first, ...patchesAt(address + BigInt(onFirstPage), bytes.subarray(onFirstPage))];
}
