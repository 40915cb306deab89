import type { BlockCache } from "../cache/blocks.ts";
import type { Tuning } from "../tuning.ts";

export interface Entry {
  readonly label: number;
  readonly offset: number;
  /** The region grew from here. */
  readonly isSeed: boolean;
}

export interface Region {
  readonly slot: number;
  name: string;
  /** The blocks whose code it holds, and those among them through which it is entered. */
  readonly blocks: ReadonlySet<number>;
  readonly entries: Map<number, Entry>;
  readonly optimised: boolean;
  promotions: number;
  /** Sampled instructions, of which older ones count for less, and the count of instructions at the last sample. */
  weight: number;
  sampledAt: number;
  isInstalled: boolean;
  isDead: boolean;
}

/** Which regions exist, where they are entered, and which must go when a block does. */
export class RegionTable {
  readonly #blocks: BlockCache;
  readonly #table: WebAssembly.Table;
  readonly #tuning: Tuning;
  /** Slot 0 means "no region". */
  #bySlot: (Region | undefined)[] = [undefined];
  #freeSlots: number[] = [];
  readonly #containing = new Map<number, Region[]>();

  constructor(blocks: BlockCache, table: WebAssembly.Table, tuning: Tuning) {
    this.#blocks = blocks;
    this.#table = table;
    this.#tuning = tuning;
  }

  get isFull(): boolean {
    return this.#freeSlots.length === 0 && this.#bySlot.length > this.#tuning.regions;
  }

  covers(block: number): boolean {
    return this.#containing.has(block);
  }

  isEntry(block: number): boolean {
    return this.#containing.get(block)?.some((region) => region.entries.has(block)) ?? false;
  }

  /** Whether a region that is not installed yet holds this block. */
  isAwaited(block: number): boolean {
    return this.#containing.get(block)?.some((region) => !region.isInstalled) ?? false;
  }

  inSlot(slot: number): Region | undefined {
    return this.#bySlot[slot];
  }

  add(blocks: ReadonlySet<number>, entries: Map<number, Entry>, promotions: number): Region {
    const slot = this.#freeSlots.pop() ?? this.#bySlot.length;
    const optimised = promotions > 0;
    const region = {
      slot,
      name: "",
      blocks,
      entries,
      optimised,
      promotions,
      weight: 0,
      sampledAt: 0,
      isInstalled: false,
      isDead: false,
    };
    this.#bySlot[slot] = region;
    for (const block of blocks) {
      this.#containing.set(block, [...(this.#containing.get(block) ?? []), region]);
      this.#blocks.setHeat(block, this.#tuning.waitingRuns);
    }
    return region;
  }

  install(region: Region, code: WebAssembly.ExportValue): void {
    if (region.isDead) return;
    region.isInstalled = true;
    this.#table.set(region.slot, code);
    for (const block of region.blocks) this.#blocks.setHeat(block, this.#tuning.coveredRuns);
    for (const block of region.entries.keys()) this.#hook(region, block);
  }

  /** Makes the block enter this region. A region that loses its last entry is dropped. */
  #hook(region: Region, block: number): void {
    const entry = region.entries.get(block);
    if (!entry) return;
    for (const other of this.#containing.get(block) ?? []) {
      if (other !== region && other.isInstalled && other.entries.delete(block) && other.entries.size === 0)
        this.#drop(other);
    }
    this.#blocks.setEntry(block, region.slot, entry.label, entry.offset);
  }

  dropContaining(block: number): void {
    for (const region of this.#containing.get(block) ?? []) this.#drop(region);
  }

  /** The blocks are about to go too, so they are left as they are. */
  clear(): void {
    for (const region of this.#bySlot) if (region) this.#table.set(region.slot, null);
    this.#bySlot = [undefined];
    this.#freeSlots = [];
    this.#containing.clear();
  }

  #drop(region: Region): void {
    region.isDead = true;
    for (const block of region.blocks) {
      const others = (this.#containing.get(block) ?? []).filter((other) => other !== region);
      if (this.#blocks.half(block, "REGION") === region.slot) this.#blocks.setEntry(block, 0);
      if (others.length > 0) this.#containing.set(block, others);
      else {
        this.#containing.delete(block);
        this.#blocks.setHeat(block, this.#tuning.hotRuns);
      }
    }
    this.#table.set(region.slot, null);
    this.#bySlot[region.slot] = undefined;
    this.#freeSlots.push(region.slot);
  }
}
