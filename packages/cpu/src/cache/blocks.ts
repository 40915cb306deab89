import { Decoder } from "../decode/decoder.ts";
import type { Instruction } from "../decode/instruction.ts";
import type { OperandSize } from "../decode/row.ts";
import { bucketOf } from "../interpreter/dispatcher.ts";
import type { Traits } from "../interpreter/handler.ts";
import { RECORD_BYTES, writeEndOfBlock, writeRecord } from "../interpreter/record.ts";
import { LONGEST_INSTRUCTION, PAGE_MASK, PAGE_SHIFT, PAGE_SIZE } from "../state/architecture.ts";
import {
  BLOCK_BUCKET_COUNT,
  BLOCK_BUCKETS,
  BLOCK_FIELD,
  BLOCKS,
  BLOCKS_BYTES,
  ENTRY_CACHE,
  ENTRY_CACHE_ITEMS,
  ENTRY_CACHE_SHIFT,
  ENTRY_CACHE_USED,
  HEADER_BYTES,
  MODE_BIT,
} from "../state/layout.ts";
import type { State } from "../state/state.ts";
import type { Tuning } from "../tuning.ts";

const LONGEST_BLOCK = 64;
const LARGEST_BLOCK_BYTES = HEADER_BYTES + (LONGEST_BLOCK + 1) * RECORD_BYTES;
/** The first block is reused for instructions that cannot be cached. */
const SCRATCH_BLOCK = BLOCKS;
export const COLDEST = 0xffff;
const LINE_SHIFT = 5;
/** Writes that miss a page's code, after which the code is presumed dead and the page is given back to data. */
const WRITES_BEFORE_RELEASE = 2000;

export const codeSizeOf = (mode: number): OperandSize =>
  mode & MODE_BIT.CODE_64 ? 64 : mode & MODE_BIT.CODE_32 ? 32 : 16;

export interface BlockObserver {
  /** A host page begins or ceases to hold code. */
  watch(page: number, watched: boolean): void;
  dropped(block: number): void;
}

class CodePage {
  blocks: number[] = [];
  /** A bit for each 32 bytes that hold code. */
  readonly lines = [0, 0, 0, 0];
  strayWrites = 0;

  /** Whether any of the lines from `first` to `last` is marked; with `mark`, marks them. */
  touches(first: number, last: number, mark: boolean): boolean {
    let found = 0;
    for (let line = first >> LINE_SHIFT; line <= last >> LINE_SHIFT; line++) {
      found |= this.lines[line >> 5] & (1 << line);
      if (mark) this.lines[line >> 5] |= 1 << line;
    }
    return found !== 0;
  }
}

/**
 * Decoded blocks, keyed by where their bytes lie and by mode, so that they outlive any one mapping. A block is named
 * by its header's address. It stays on one page, unless it is a single instruction that crosses to a second.
 */
export class BlockCache {
  readonly #state: State;
  readonly #halves: Uint16Array;
  readonly #singles: Float32Array;
  readonly #traits: readonly Traits[];
  readonly #tuning: Tuning;
  readonly #observer: BlockObserver;
  readonly #decoder = new Decoder();
  readonly #pages = new Map<number, CodePage>();
  #nextBlock = SCRATCH_BLOCK + LARGEST_BLOCK_BYTES;
  decoded = 0;
  /** Instructions run so far, to the last slice. */
  executed = 0;
  /** A debugger's: the host addresses of instructions that no block may hold. */
  marks: Set<number> | undefined;

  constructor(state: State, traits: readonly Traits[], tuning: Tuning, observer: BlockObserver) {
    this.#state = state;
    this.#halves = new Uint16Array(state.bytes.buffer, 0, (BLOCKS + BLOCKS_BYTES) / 2);
    this.#singles = new Float32Array(state.bytes.buffer, 0, (BLOCKS + BLOCKS_BYTES) / 4);
    this.#traits = traits;
    this.#tuning = tuning;
    this.#observer = observer;
  }

  get isFull(): boolean {
    return this.#nextBlock + LARGEST_BLOCK_BYTES > BLOCKS + this.#tuning.blockBytes;
  }

  word(block: number, field: "HOST" | "MODE" | "NEXT" | "SECOND_PAGE"): number {
    return this.#state.words[(block + BLOCK_FIELD[field]) >> 2] >>> 0;
  }

  half(block: number, field: "REGION" | "HEAT" | "LENGTH"): number {
    return this.#halves[(block + BLOCK_FIELD[field]) >> 1];
  }

  setHeat(block: number, heat: number): void {
    this.#halves[(block + BLOCK_FIELD.HEAT) >> 1] = heat;
    this.#singles[(block + BLOCK_FIELD.HEAT_SET_AT) >> 2] = this.executed;
  }

  /** About how many instructions have run since the block's heat was set. */
  heatingTime(block: number): number {
    return Math.fround(this.executed) - this.#singles[(block + BLOCK_FIELD.HEAT_SET_AT) >> 2];
  }

  setEntry(block: number, region: number, label = 0, offset = 0): void {
    if (this.half(block, "REGION")) this.#forgetEntries();
    this.#halves[(block + BLOCK_FIELD.REGION) >> 1] = region;
    this.#halves[(block + BLOCK_FIELD.LABEL) >> 1] = label;
    this.#state.words[(block + BLOCK_FIELD.OFFSET) >> 2] = offset;
  }

  /** 0 if there is none. */
  find(host: number, mode: number): number {
    let block = this.#state.words[bucketOf(host) >> 2];
    while (block && (this.word(block, "HOST") !== host || this.word(block, "MODE") !== mode))
      block = this.word(block, "NEXT");
    return block;
  }

  /** Decodes and adds a block, if the cache is not full. Gives 0 if the first instruction needs a second page. */
  add(host: number, mode: number, secondPage = 0): number {
    const instructions = this.#decode(host, mode, secondPage);
    if (instructions.length === 0) return 0;
    const block = this.#nextBlock;
    this.#nextBlock = this.#fill(block, instructions, this.#tuning.hotRuns);
    const { words } = this.#state;
    words[(block + BLOCK_FIELD.HOST) >> 2] = host;
    words[(block + BLOCK_FIELD.MODE) >> 2] = mode;
    words[(block + BLOCK_FIELD.SECOND_PAGE) >> 2] = secondPage;
    words[(block + BLOCK_FIELD.NEXT) >> 2] = words[bucketOf(host) >> 2];
    words[bucketOf(host) >> 2] = block;
    this.#register(block, host >>> PAGE_SHIFT);
    if (secondPage) this.#register(block, secondPage >>> PAGE_SHIFT);
    this.decoded += instructions.length;
    return block;
  }

  /** A block that is good for one run. */
  scratch(instruction: Instruction): number {
    this.#fill(SCRATCH_BLOCK, [instruction], COLDEST);
    return SCRATCH_BLOCK;
  }

  instructionsOf(block: number): Instruction[] {
    return this.#decode(this.word(block, "HOST"), this.word(block, "MODE"), this.word(block, "SECOND_PAGE"));
  }

  /** Drops the blocks that overlap these bytes of one page, and says whether there were any. */
  invalidate(host: number, length: number): boolean {
    const number = host >>> PAGE_SHIFT;
    const page = this.#pages.get(number);
    if (!page) return false;
    const release = ++page.strayWrites >= WRITES_BEFORE_RELEASE;
    const [first, last] = release ? [0, PAGE_MASK] : [host & PAGE_MASK, (host & PAGE_MASK) + length - 1];
    if (!page.touches(first, last, false)) return false;
    const overlapping = page.blocks.filter((block) => {
      const [start, end] = this.#extent(block, number);
      return start <= last && end >= first;
    });
    if (overlapping.length > 0) this.drop(overlapping);
    return overlapping.length > 0;
  }

  drop(blocks: readonly number[]): void {
    const { words } = this.#state;
    const pages = new Set<number>();
    for (const block of blocks) {
      let link = bucketOf(this.word(block, "HOST"));
      while (words[link >> 2] !== block) link = words[link >> 2] + BLOCK_FIELD.NEXT;
      words[link >> 2] = this.word(block, "NEXT");
      pages.add(this.word(block, "HOST") >>> PAGE_SHIFT).add(this.word(block, "SECOND_PAGE") >>> PAGE_SHIFT);
      words[(block + BLOCK_FIELD.HOST) >> 2] = 0;
      this.#observer.dropped(block);
    }
    for (const number of pages) {
      const page = this.#pages.get(number);
      if (!page) continue;
      page.blocks = page.blocks.filter((block) => this.word(block, "HOST") !== 0);
      if (page.blocks.length > 0) continue;
      this.#pages.delete(number);
      this.#observer.watch(number, false);
    }
  }

  clear(): void {
    this.#forgetEntries();
    for (const number of this.#pages.keys()) this.#observer.watch(number, false);
    this.#pages.clear();
    this.#state.words.fill(0, BLOCK_BUCKETS >> 2, (BLOCK_BUCKETS >> 2) + BLOCK_BUCKET_COUNT);
    this.#nextBlock = SCRATCH_BLOCK + LARGEST_BLOCK_BYTES;
  }

  #forgetEntries(): void {
    if (!this.#state.words[ENTRY_CACHE_USED >> 2]) return;
    this.#state.words[ENTRY_CACHE_USED >> 2] = 0;
    this.#state.bytes.fill(0, ENTRY_CACHE, ENTRY_CACHE + (ENTRY_CACHE_ITEMS << ENTRY_CACHE_SHIFT));
  }

  /** The first and last offset of a block's bytes within one of its pages. */
  #extent(block: number, page: number): [number, number] {
    const host = this.word(block, "HOST");
    const last = (host & PAGE_MASK) + this.half(block, "LENGTH") - 1;
    const [isFirst, isSecond] = [host >>> PAGE_SHIFT === page, this.word(block, "SECOND_PAGE") >>> PAGE_SHIFT === page];
    return [isSecond ? 0 : host & PAGE_MASK, isFirst ? Math.min(last, PAGE_MASK) : last - PAGE_SIZE];
  }

  #register(block: number, number: number): void {
    let page = this.#pages.get(number);
    if (!page) {
      page = new CodePage();
      this.#pages.set(number, page);
      this.#observer.watch(number, true);
    }
    if (page.blocks.at(-1) !== block) page.blocks.push(block);
    page.touches(...this.#extent(block, number), true);
  }

  #decode(host: number, mode: number, secondPage: number): Instruction[] {
    const { bytes } = this.#state;
    const end = host - (host & PAGE_MASK) + PAGE_SIZE;
    if (secondPage) {
      const joined = Buffer.concat([
        bytes.subarray(host, end),
        bytes.subarray(secondPage, secondPage + LONGEST_INSTRUCTION),
      ]);
      const instruction = this.#decoder.decode(joined, 0, joined.length, codeSizeOf(mode));
      return instruction ? [instruction] : [];
    }
    const instructions: Instruction[] = [];
    for (let position = host; instructions.length < LONGEST_BLOCK && !this.marks?.has(position); ) {
      const instruction = this.#decoder.decode(bytes, position, end, codeSizeOf(mode));
      if (!instruction) break;
      instructions.push(instruction);
      position += instruction.length;
      if (this.#traits[instruction.form.id].flow !== "next") break;
    }
    return instructions;
  }

  /** Returns the address after the records. */
  #fill(block: number, instructions: readonly Instruction[], heat: number): number {
    let address = block + HEADER_BYTES;
    let length = 0;
    for (const instruction of instructions) {
      writeRecord(this.#state, address, instruction);
      address += RECORD_BYTES;
      length += instruction.length;
    }
    this.#halves[(block + BLOCK_FIELD.LENGTH) >> 1] = length;
    this.#halves[(block + BLOCK_FIELD.REGION) >> 1] = 0;
    this.setHeat(block, heat);
    if (this.#traits[instructions[instructions.length - 1].form.id].flow !== "next") return address;
    writeEndOfBlock(this.#state, address);
    return address + 8;
  }
}
