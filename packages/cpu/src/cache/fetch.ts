import { Decoder } from "../decode/decoder.ts";
import type { Physical } from "../mmu/physical.ts";
import { CS, LONGEST_INSTRUCTION, PAGE_MASK, PAGE_SIZE } from "../state/architecture.ts";
import { MODE_BIT, READ_BOUNCE, RIP, SEGMENT_FIELD, segmentAddress } from "../state/layout.ts";
import type { Core } from "../system/core.ts";
import { protectionFault } from "../system/fault.ts";
import { type BlockCache, codeSizeOf } from "./blocks.ts";

const CODE_BASE = segmentAddress(CS) + SEGMENT_FIELD.BASE;

/**
 * Finds or makes the block at RIP. It translates exactly the pages that the first instruction lies on, whether or
 * not that instruction was cached, so the guest cannot tell.
 */
export class Fetcher {
  readonly #core: Core;
  readonly #physical: Physical;
  readonly #blocks: BlockCache;
  readonly #decoder = new Decoder();

  constructor(core: Core, physical: Physical, blocks: BlockCache) {
    this.#core = core;
    this.#physical = physical;
    this.#blocks = blocks;
  }

  /** Gives 0 after delivering a fault, or stopping at a breakpoint. The cache must have room. */
  resolve(): number {
    const { state } = this.#core;
    const blocks = this.#blocks;
    const { mode } = state;
    const room = mode & MODE_BIT.CODE_64 ? PAGE_SIZE : state.limit(CS) + 1 - Number(state.rip);
    if (room <= 0) return this.#refuse();
    const frame = this.#frameAt(0);
    if (frame < 0) return 0;
    const offset = this.#linearLow() & PAGE_MASK;
    const page = this.#physical.hostOf(frame, false);
    if (!page || blocks.marks?.has(page + offset))
      return this.#core.probe?.stopsArrival() ? 0 : this.#uncached(offset, room);

    let block = blocks.find(page + offset, mode) || blocks.add(page + offset, mode);
    if (!block || blocks.word(block, "SECOND_PAGE")) {
      if (room <= PAGE_SIZE - offset) return this.#refuse();
      const second = this.#frameAt(PAGE_SIZE - offset);
      if (second < 0) return 0;
      const secondPage = this.#physical.hostOf(second, false);
      if (!secondPage) return this.#uncached(offset, room);
      // Mapping a breakpoint's page drops the blocks that overlap it.
      if (blocks.marks) block = blocks.find(page + offset, mode);
      if (!block || blocks.word(block, "SECOND_PAGE") !== secondPage) {
        if (block) {
          blocks.drop([block]);
          // A region that holds it may be waiting for a call to return.
          this.#core.timeline.endSlice();
        }
        block = blocks.add(page + offset, mode, secondPage);
      }
    }
    return blocks.half(block, "LENGTH") <= room ? block : this.#uncached(offset, room);
  }

  /** One instruction, read a byte at a time: it has a breakpoint, or lies in a device or close to the code segment's limit. */
  #uncached(offset: number, room: number): number {
    const { state } = this.#core;
    for (let length = 0; length < Math.min(room, LONGEST_INSTRUCTION); length++) {
      const frame = this.#frameAt(length);
      if (frame < 0) return 0;
      this.#physical.load(frame, (offset + length) & PAGE_MASK, 1, 1, READ_BOUNCE + length);
      const instruction = this.#decoder.decode(
        state.bytes,
        READ_BOUNCE,
        READ_BOUNCE + length + 1,
        codeSizeOf(state.mode),
      );
      if (instruction) return this.#blocks.scratch(instruction);
    }
    return this.#refuse();
  }

  #linearLow(): number {
    const { words, mode } = this.#core.state;
    return (words[RIP >> 2] + (mode & MODE_BIT.CODE_64 ? 0 : words[CODE_BASE >> 2])) >>> 0;
  }

  /** The frame of a byte after RIP, or -1 after delivering a fault. */
  #frameAt(distance: number): number {
    const { state, mmu } = this.#core;
    const low = this.#linearLow() + distance;
    const high = state.mode & MODE_BIT.CODE_64 ? (state.words[(RIP >> 2) + 1] + (low > 0xffffffff ? 1 : 0)) | 0 : 0;
    const frame = mmu.fetchFrame(high, low | 0, (state.mode & MODE_BIT.USER) !== 0);
    if (frame < 0) this.#core.abort(mmu.fault);
    return frame;
  }

  #refuse(): number {
    this.#core.abort(protectionFault());
    return 0;
  }
}
