import type { AddressSpace, Cpu, SegmentName } from "@simlab/cpu";
import { InputError } from "@simlab/machine";
import { refuseForm } from "../shell/unsupported.ts";
import type { SymbolTable } from "./symbols.ts";

const SEGMENTS: readonly string[] = ["cs", "ds", "es", "fs", "gs", "ss"];
const SPACE_SUFFIX = /,([gh]?)([lp]?)$/i;

export interface Place {
  readonly space: AddressSpace;
  readonly address: bigint;
}

/** The words after a debugger command, taken from the left. Registers are those of the active CPU. */
export class Operands {
  private readonly words: string[];
  /** What a suffix on any word has asked for. */
  private space: AddressSpace | undefined;

  constructor(
    text: string,
    private readonly cpu: Cpu,
    private readonly symbols: SymbolTable,
  ) {
    this.words = (text.match(/=|(?:"[^"]*"|[^\s=])+/g) ?? []).map((word) => this.withoutSuffix(word)).filter(Boolean);
  }

  get isEmpty(): boolean {
    return this.words.length === 0;
  }

  /** Takes the next word only if it matches. */
  accept(pattern: RegExp): RegExpExecArray | undefined {
    const match = this.isEmpty ? null : pattern.exec(this.words[0]);
    if (match) this.words.shift();
    return match ?? undefined;
  }

  word(what: string): string {
    const word = this.words.shift();
    if (word === undefined) throw new InputError(`The ${what} is missing.`);
    return word.replace(/^"(.*)"$/s, "$1");
  }

  /** With their quotes. */
  rest(): string[] {
    return this.words.splice(0);
  }

  /** Every command calls this before it changes anything. */
  end(): void {
    if (!this.isEmpty) throw new InputError(`"${this.words[0]}" was not expected here.`);
  }

  /** Hexadecimal, and no wider than `bytes`. */
  value(what: string, bytes = 8, word = this.word(what)): bigint {
    const value = this.evaluate(word, what);
    if (value >> BigInt(8 * bytes)) throw new InputError(`The ${what} ${word} does not fit in ${8 * bytes} bits.`);
    return value;
  }

  /** Decimal, unless it starts with 0x or names a register. */
  count(what: string, least: number, most: number, word = this.word(what)): number {
    const count = /^(\d+|0x[\da-f]+)$/i.test(word) ? Number(word) : Number(this.register(word));
    if (count >= least && count <= most) return count;
    throw new InputError(`The ${what} must be a decimal number from ${least} to ${most}, not "${word}".`);
  }

  /** A bare number lies in the command's usual space. An address with a name in it is linear. */
  place(usual: AddressSpace): Place {
    const word = this.word("address");
    const [, segment, offset] = /^(?:(\w+):)?(.*)$/s.exec(word) ?? [];
    const space = this.space ?? (/^(0x)?[\da-f]+$/i.test(word) ? usual : "linear");
    return { space, address: BigInt.asUintN(64, this.segmentBase(segment) + this.value("address", 8, offset)) };
  }

  /** After `start`: `L` and a length, or the last address. */
  length(start: Place, most: number): number {
    const length = this.accept(/^l(\d.*)?$/i);
    if (length) return this.count("length", 1, most, length[1]);
    const bytes = Number(this.place(start.space).address - start.address) + 1;
    if (bytes >= 1 && bytes <= most) return bytes;
    throw new InputError(`A range must end after its start, and span at most ${most} bytes.`);
  }

  private withoutSuffix(word: string): string {
    const [suffix, side, space] = SPACE_SUFFIX.exec(word) ?? [];
    if (!suffix) return word;
    if (/g/i.test(side)) refuseForm("svm");
    if (space) this.space = /l/i.test(space) ? "linear" : "physical";
    return word.slice(0, -suffix.length);
  }

  private segmentBase(segment: string | undefined): bigint {
    if (segment === undefined) return 0n;
    const name = segment.toLowerCase();
    const { inspector } = this.cpu;
    if (SEGMENTS.includes(name)) {
      const isIgnored = inspector.codeSize === 64 && name !== "fs" && name !== "gs";
      return isIgnored ? 0n : this.cpu.getSegment(name as SegmentName).base;
    }
    if (!inspector.usesDescriptors) return this.value("segment", 2, segment) << 4n;
    throw new InputError(`Outside real mode a segment is one of ${SEGMENTS.join(", ")}, not "${segment}".`);
  }

  private register(name: string): bigint | undefined {
    return this.cpu.inspector.registers.get(name.toLowerCase())?.get();
  }

  /** A sum of numbers, registers and symbols. */
  private evaluate(word: string, what: string): bigint {
    return word.split(/(?=[+-])/).reduce((sum, signed) => {
      const term = signed.replace(/^[+-]/, "");
      const value = this.term(term);
      if (value !== undefined) return signed.startsWith("-") ? BigInt.asUintN(64, sum - value) : sum + value;
      if (term.startsWith("#")) throw new InputError(`There is no symbol "${term.slice(1)}". #L loads symbols.`);
      throw new InputError(`The ${what} must be a hexadecimal number, a register or a #symbol, not "${word}".`);
    }, 0n);
  }

  private term(term: string): bigint | undefined {
    if (term.startsWith("#")) return this.symbols.find(term.slice(1))?.address;
    const digits = /^(?:0x)?([\da-f][\da-f_]*)$/i.exec(term)?.[1];
    return digits ? BigInt(`0x${digits.replaceAll("_", "")}`) : this.register(term);
  }
}
