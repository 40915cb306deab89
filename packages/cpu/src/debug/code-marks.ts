import type { BlockCache } from "../cache/blocks.ts";
import { PAGE_MASK } from "../state/architecture.ts";
import type { Core } from "../system/core.ts";
import { joinAddress } from "../system/memory.ts";

const OFFSET = BigInt(PAGE_MASK);

/**
 * Makes the fetcher see every arrival at some linear addresses. Code is cached by where its bytes lie, so whenever
 * the instruction TLB maps one of them, the byte behind it is marked. No block or region holds a marked instruction,
 * and all other code stays compiled.
 */
export class CodeMarks {
  readonly #core: Core;
  readonly #blocks: BlockCache;
  #addresses: readonly bigint[] = [];

  constructor(core: Core, blocks: BlockCache) {
    this.#core = core;
    this.#blocks = blocks;
  }

  /** Between slices. */
  set(addresses: readonly bigint[]): void {
    if (addresses.join() === this.#addresses.join()) return;
    const blocks = this.#blocks;
    const { code } = this.#core.mmu;
    this.#addresses = addresses;
    // Blocks that were cut short would now decode differently.
    for (const host of blocks.marks ?? []) if (host & PAGE_MASK) blocks.invalidate(host - 1, 1);
    blocks.marks = addresses.length > 0 ? new Set() : undefined;
    code.guard = blocks.marks && ((high, low, _frame, host) => this.#mapped(joinAddress(high, low), host));
    if (code.guard) code.deriveAll();
  }

  #mapped(page: bigint, hostPage: number): number {
    const { marks } = this.#blocks;
    for (const address of this.#addresses) {
      const host = hostPage + Number(address & OFFSET);
      if ((address & ~OFFSET) !== page || !marks || marks.has(host)) continue;
      marks.add(host);
      // A region that is waiting for a call to return may hold the instruction.
      if (this.#blocks.invalidate(host, 1)) this.#core.timeline.endSlice();
    }
    return 0;
  }
}
