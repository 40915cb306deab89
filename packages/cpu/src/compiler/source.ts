import { type BlockCache, codeSizeOf } from "../cache/blocks.ts";
import type { Instruction } from "../decode/instruction.ts";
import { interpreterProgram } from "../interpreter/program.ts";
import type { Physical } from "../mmu/physical.ts";
import { RIGHT } from "../mmu/tlb.ts";
import { CS, PAGE_MASK, PAGE_SIZE } from "../state/architecture.ts";
import { MODE_BIT } from "../state/layout.ts";
import type { Core } from "../system/core.ts";
import { splitAddress } from "../system/memory.ts";
import { type CodeSource, pageOf } from "./plan.ts";

/** Offsets must fit a block's header. */
const FARTHEST_OFFSET = 2 ** 31 - 2 * PAGE_SIZE;

export interface Selection {
  includes(block: number): boolean;
  /** Decode code that has not run yet. */
  readonly speculates: boolean;
}

/**
 * The code around an instruction pointer, in the current mode. It only looks into the instruction TLB, and never walks the page tables: compiling must leave
 * nothing that a guest could see.
 */
export class MappedCode implements CodeSource {
  readonly mode: number;
  readonly traits = interpreterProgram().traits;
  /** The offset of that instruction pointer. */
  readonly ipOffset: number;
  readonly #core: Core;
  readonly #physical: Physical;
  readonly #blocks: BlockCache;
  readonly #selection: Selection;
  readonly #firstLinear: bigint;
  /** The offsets that the instruction pointer can take. */
  readonly #lowest: number;
  readonly #highest: number;
  readonly #pages = new Map<number, number>();
  readonly #decoded = new Map<number, Instruction[]>();

  constructor(core: Core, physical: Physical, blocks: BlockCache, selection: Selection, ip: bigint) {
    const { state } = core;
    const linear = state.is64 ? ip : ip + state.base(CS);
    this.mode = state.mode;
    this.ipOffset = Number(linear & BigInt(PAGE_MASK));
    this.#core = core;
    this.#physical = physical;
    this.#blocks = blocks;
    this.#selection = selection;
    this.#firstLinear = linear - BigInt(this.ipOffset);
    const start = this.ipOffset - Number(ip);
    const top = Math.min(state.limit(CS), 2 ** codeSizeOf(this.mode) - 1);
    this.#lowest = state.is64 ? -FARTHEST_OFFSET : Math.max(start, -FARTHEST_OFFSET);
    this.#highest = state.is64 ? FARTHEST_OFFSET : Math.min(start + top, FARTHEST_OFFSET);
  }

  /** 0 if the page is not at hand. */
  hostOfPage(page: number): number {
    let host = this.#pages.get(page);
    if (host === undefined) {
      const tlb = this.#core.mmu.code;
      const [high, low] = splitAddress(this.#firstLinear + BigInt(page * PAGE_SIZE));
      const slot = tlb.slotOf(low, (this.mode & MODE_BIT.USER) !== 0);
      const frame = tlb.frameIn(slot, this.mode & MODE_BIT.CODE_64 ? high : 0, low, RIGHT.VALID);
      host = frame < 0 ? 0 : this.#physical.hostOf(frame, false);
      this.#pages.set(page, host);
    }
    return host;
  }

  blockAt(offset: number): number {
    const blocks = this.#blocks;
    const page = this.hostOfPage(pageOf(offset));
    if (!page) return 0;
    const host = page + (offset & PAGE_MASK);
    let block = blocks.find(host, this.mode);
    if (!block && this.#selection.speculates && !blocks.isFull) block = blocks.add(host, this.mode);
    if (!block || offset + blocks.half(block, "LENGTH") - 1 > this.#highest) return 0;
    const secondPage = blocks.word(block, "SECOND_PAGE");
    if (secondPage && secondPage !== this.hostOfPage(pageOf(offset) + 1)) return 0;
    return this.#selection.includes(block) ? block : 0;
  }

  instructionsOf(block: number): Instruction[] {
    const instructions = this.#decoded.get(block) ?? this.#blocks.instructionsOf(block);
    this.#decoded.set(block, instructions);
    return instructions;
  }

  isReachable(offset: number, operandSize: number): boolean {
    return operandSize === codeSizeOf(this.mode) && offset >= this.#lowest && offset <= this.#highest;
  }
}
