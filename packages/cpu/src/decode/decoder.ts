import { DS, FS, GS, LONGEST_INSTRUCTION, RBP, RBX, RDI, RSI, RSP, SS } from "../state/architecture.ts";
import { NEXT_IP, registerAddress, X87_REGISTERS, XMM, ZERO } from "../state/layout.ts";
import { CANDIDATES, type Candidate, formKey, TOO_LONG_FORM } from "./forms.ts";
import { Instruction } from "./instruction.ts";
import { encodedBytes, type MandatoryPrefix, type OperandSize, type OperandSpec, type Row } from "./row.ts";

const REX = { B: 1, X: 2, R: 4, W: 8 };
const ESCAPE = 0x0f;
const NONE = -1;
const BASES_16 = [RBX, RBX, RBP, RBP, RSI, RDI, RBP, RBX];
const INDEXES_16 = [RSI, RDI, RSI, RDI];

/** Turns bytes into an Instruction, as the opcode table directs. */
export class Decoder {
  #bytes: Uint8Array = new Uint8Array();
  #position = 0;
  #end = 0;
  #rex = 0;
  #lock = false;
  /** An index into REPEATS. */
  #repeat = 0;
  #operandOverride = false;
  #addressOverride = false;
  #segmentOverride = NONE;

  /** Returns `undefined` if the instruction does not end before `end`. Undefined opcodes decode as ones that fault. */
  decode(bytes: Uint8Array, start: number, end: number, codeSize: OperandSize): Instruction | undefined {
    this.#bytes = bytes;
    this.#position = start;
    this.#end = Math.min(end, start + LONGEST_INSTRUCTION);
    const instruction = new Instruction();
    this.#fill(instruction, codeSize);
    instruction.length = Math.min(this.#position, this.#end) - start;
    if (this.#position <= this.#end) return instruction;
    if (instruction.length < LONGEST_INSTRUCTION) return undefined;
    instruction.form = TOO_LONG_FORM;
    return instruction;
  }

  #byte(): number {
    const position = this.#position++;
    return position < this.#end ? this.#bytes[position] : 0;
  }

  #signed(count: number): number {
    let value = 0;
    for (let shift = 0; shift < count * 8; shift += 8) value |= this.#byte() << shift;
    return (value << (32 - count * 8)) >> (32 - count * 8);
  }

  #immediate(count: number): number | bigint {
    if (count < 8) return this.#signed(count);
    return BigInt(this.#signed(4) >>> 0) | (BigInt(this.#signed(4)) << 32n);
  }

  /** Returns the first byte of the opcode. */
  #prefixes(long: boolean): number {
    this.#rex = this.#repeat = 0;
    this.#lock = this.#operandOverride = this.#addressOverride = false;
    this.#segmentOverride = NONE;
    for (;;) {
      const byte = this.#byte();
      if (long && (byte & 0xf0) === 0x40) {
        this.#rex = byte;
        continue;
      }
      if (byte === 0x66) this.#operandOverride = true;
      else if (byte === 0x67) this.#addressOverride = true;
      else if (byte === 0xf0) this.#lock = true;
      else if (byte === 0xf3) this.#repeat = 1;
      else if (byte === 0xf2) this.#repeat = 2;
      else if (byte === 0x64) this.#segmentOverride = FS;
      else if (byte === 0x65) this.#segmentOverride = GS;
      else if ((byte & 0xe7) !== 0x26) return byte;
      else if (!long) this.#segmentOverride = (byte >> 3) & 3;
      // REX counts only directly before the opcode.
      this.#rex = 0;
    }
  }

  #match(candidates: readonly Candidate[], modRm: number, long: boolean): Candidate | undefined {
    const unrepeated = this.#operandOverride ? "66" : "np";
    const prefix: MandatoryPrefix = this.#repeat === 0 ? unrepeated : this.#repeat === 1 ? "f3" : "f2";
    const form = modRm >= 0xc0 ? "register" : "memory";
    for (const candidate of candidates) {
      const { row } = candidate;
      if (row.extension !== undefined && row.extension !== ((modRm >> 3) & 7)) continue;
      if (row.fixedModRm !== undefined && row.fixedModRm !== modRm) continue;
      if (row.prefix !== undefined && row.prefix !== prefix) continue;
      if (row.form !== undefined && row.form !== form && !row.ignoresMod) continue;
      if (row.only !== undefined && (row.only === "long") !== long) continue;
      if (row.unlessRexB && this.#rex & REX.B) continue;
      return candidate;
    }
    return undefined;
  }

  #operandSize(row: Row, codeSize: OperandSize): OperandSize {
    if (this.#rex & REX.W) return 64;
    if (this.#operandOverride) return codeSize === 16 ? 32 : 16;
    return codeSize === 64 && !row.default64 ? 32 : codeSize;
  }

  #fill(instruction: Instruction, codeSize: OperandSize): void {
    const long = codeSize === 64;
    const first = this.#prefixes(long);
    const opcode = first === ESCAPE ? 0x100 + this.#byte() : first;
    const candidates = CANDIDATES[opcode];
    const modRm = candidates[0]?.row.hasModRm ? this.#byte() : 0xc0;
    const candidate = this.#match(candidates, modRm, long);
    if (!candidate) return;
    const { row } = candidate;
    const memory = modRm < 0xc0 && !row.ignoresMod;
    const form = candidate.forms[formKey(this.#operandSize(row, codeSize), memory, this.#repeat)];
    instruction.addressSize = this.#addressOverride ? (codeSize === 32 ? 16 : 32) : codeSize;
    instruction.x87Opcode = ((opcode & 7) << 8) | modRm;
    if (memory && instruction.addressSize === 16) this.#address16(instruction, modRm);
    else if (memory) this.#address(instruction, modRm, long);
    if (this.#segmentOverride !== NONE) instruction.segment = this.#segmentOverride;

    let immediates = 0;
    for (const spec of row.operands) {
      if (spec.source === "reg") instruction.reg = this.#register(spec, (modRm >> 3) & 7, REX.R);
      else if (spec.source === "opcode") instruction.reg = this.#register(spec, opcode & 7, REX.B);
      else if (spec.source === "rm") instruction.rm = this.#register(spec, modRm & 7, REX.B);
      else if (spec.source === "offset") instruction.immediate = this.#immediate(instruction.addressSize / 8);
      else if (spec.source === "immediate" || spec.source === "relative") {
        const count = encodedBytes(spec, form.size);
        if (immediates++ === 0) instruction.immediate = this.#immediate(count);
        else instruction.secondImmediate = this.#signed(count) & 0xffff;
      }
    }
    if (!this.#lock || (row.lockable && memory)) instruction.form = form;
  }

  #extended(field: number, rexBit: number): number {
    return this.#rex & rexBit ? field + 8 : field;
  }

  #register(spec: OperandSpec, field: number, rexBit: number): number {
    const number = this.#extended(field, rexBit);
    if (spec.file === "xmm") return XMM + number * 16;
    if (spec.file === "mmx") return X87_REGISTERS + field * 16;
    if (spec.file === "number") return spec.notation[0] === "C" || spec.notation[0] === "D" ? number : field;
    const highByte = spec.sizeCode === "b" && this.#rex === 0 && field >= 4;
    return highByte ? registerAddress(field - 4) + 1 : registerAddress(number);
  }

  #address16(instruction: Instruction, modRm: number): void {
    const mod = modRm >> 6;
    const rm = modRm & 7;
    if (mod === 0 && rm === 6) {
      instruction.displacement = this.#signed(2);
      return;
    }
    instruction.base = registerAddress(BASES_16[rm]);
    instruction.index = rm < INDEXES_16.length ? registerAddress(INDEXES_16[rm]) : ZERO;
    instruction.segment = BASES_16[rm] === RBP ? SS : DS;
    if (mod > 0) instruction.displacement = this.#signed(mod);
  }

  #address(instruction: Instruction, modRm: number, long: boolean): void {
    const mod = modRm >> 6;
    const hasSib = (modRm & 7) === RSP;
    let baseField = modRm & 7;
    if (hasSib) {
      const sib = this.#byte();
      const index = this.#extended((sib >> 3) & 7, REX.X);
      if (index !== RSP) instruction.index = registerAddress(index);
      instruction.scale = sib >> 6;
      baseField = sib & 7;
    }
    if (mod === 0 && baseField === RBP) {
      if (long && !hasSib) instruction.base = NEXT_IP;
      instruction.displacement = this.#signed(4);
      return;
    }
    const base = this.#extended(baseField, REX.B);
    instruction.base = registerAddress(base);
    instruction.segment = base === RSP || base === RBP ? SS : DS;
    if (mod > 0) instruction.displacement = this.#signed(mod === 1 ? 1 : 4);
  }
}
