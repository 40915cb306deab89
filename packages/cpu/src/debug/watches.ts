import { type LocatedAccess, REQUEST } from "../mmu/mmu.ts";
import { WITHHELD } from "../mmu/tlb.ts";
import { PAGE_MASK, PAGE_SIZE } from "../state/architecture.ts";
import type { Core } from "../system/core.ts";
import { joinAddress } from "../system/memory.ts";
import type { Observer, Watch } from "./observer.ts";

const WIDEST_VALUE = 8;

interface Hit {
  readonly observer: Observer;
  readonly address: bigint;
  readonly write: boolean;
  readonly host: number;
  readonly length: number;
}

const overlaps = ({ start, length }: Watch, address: bigint, bytes: number): boolean =>
  address < start + BigInt(length) && address + BigInt(bytes) > start;

/** Watched pages keep their translations but lose their fast tags, so that both tiers ask the MMU for each access. */
export class Watches {
  readonly #core: Core;
  #watchers: readonly (readonly [Watch, Observer])[] = [];
  #hits: Hit[] = [];

  constructor(core: Core) {
    this.#core = core;
  }

  /** Between slices. */
  set(observers: readonly Observer[]): void {
    const watchers = observers.flatMap((observer) => (observer.watch ? [[observer.watch, observer] as const] : []));
    const known = this.#watchers;
    if (watchers.length === known.length && watchers.every(([, observer], at) => observer === known[at][1])) return;
    const { mmu } = this.#core;
    const any = watchers.length > 0;
    this.#watchers = watchers;
    mmu.data.guard = any ? (high, low, frame) => this.#withheld(joinAddress(high, low), frame) : undefined;
    mmu.onLocated = any ? (access) => this.#located(access) : undefined;
    mmu.data.deriveAll();
  }

  /** The instruction has faulted, and will make its accesses again. */
  forget(): void {
    this.#hits.length = 0;
  }

  /** After the instruction, when what it wrote is in place. */
  report(): void {
    if (this.#hits.length === 0) return;
    const hits = this.#hits;
    this.#hits = [];
    for (const { observer, address, write, host, length } of hits) {
      observer.accessed?.({ address, write, bytes: this.#core.state.bytes.slice(host, host + length) });
    }
  }

  #withheld(page: bigint, frame: number): number {
    let tags = 0;
    for (const [watch] of this.#watchers) {
      if (!overlaps(watch, watch.space === "linear" ? page : BigInt(frame * PAGE_SIZE), PAGE_SIZE)) continue;
      // An instruction that reads and then writes checks only the write tag.
      tags |= WITHHELD.WRITE | (watch.reads ? WITHHELD.READ : 0);
    }
    return tags;
  }

  #located({ high, low, bytes, request, frames, host }: LocatedAccess): void {
    const offset = low & PAGE_MASK;
    const onFirst = Math.min(bytes, PAGE_SIZE - offset);
    for (const [watch, observer] of this.#watchers) {
      const write = watch.writes && (request & REQUEST.WRITE) !== 0;
      if (!write && !(watch.reads && request & REQUEST.READ)) continue;
      const meet = (address: bigint, count: number, skipped: number): boolean => {
        if (count === 0 || !overlaps(watch, address, count)) return false;
        const before = watch.start > address ? Number(watch.start - address) : 0;
        const length = Math.min(bytes - skipped - before, WIDEST_VALUE);
        this.#hits.push({ observer, address: address + BigInt(before), write, host: host + skipped + before, length });
        this.#core.timeline.endSlice();
        return true;
      };
      if (watch.space === "linear") meet(joinAddress(high, low), bytes, 0);
      else if (!meet(BigInt(frames[0] * PAGE_SIZE + offset), onFirst, 0))
        meet(BigInt(frames[1] * PAGE_SIZE), bytes - onFirst, onFirst);
    }
  }
}
