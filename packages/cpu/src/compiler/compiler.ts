import { type BlockCache, COLDEST } from "../cache/blocks.ts";
import { REGION_SIGNATURE, RUN_SIGNATURE } from "../interpreter/dispatcher.ts";
import type { Interpreter } from "../interpreter/program.ts";
import type { Physical } from "../mmu/physical.ts";
import { FIXED_PAGES, LAST_ORIGIN, LAST_REGION } from "../state/layout.ts";
import type { Core } from "../system/core.ts";
import type { Tuning } from "../tuning.ts";
import { ModuleBuilder } from "../wasm/module.ts";
import { RegionEmitter, type RegionFacts } from "./emitter.ts";
import { layOut } from "./layout.ts";
import { type Node, type PlanLimits, planRegion } from "./plan.ts";
import { type Region, RegionTable } from "./regions.ts";
import { MappedCode } from "./source.ts";

const FIRST_LIMITS: PlanLimits = { instructions: 400, calleeInstructions: 0 };
const PROMOTED_LIMITS: PlanLimits = { instructions: 1200, calleeInstructions: 100 };
/** Each promotion of the same code waits this many times longer than the one before. */
const PROMOTION_BACKOFF = 4;

/**
 * Decides what to compile, and when. A hot block first becomes a plain region, which stops at code that is compiled
 * already. A region that then takes much of the time is promoted: compiled again with its neighbours and small callees.
 * New regions wait to share a module, since a module has a cost of its own.
 */
export class Compiler {
  readonly totals = { regions: 0, modules: 0, compiledBytes: 0 };
  readonly #core: Core;
  readonly #physical: Physical;
  readonly #blocks: BlockCache;
  readonly #interpreter: Interpreter;
  readonly #tuning: Tuning;
  readonly #regions: RegionTable;
  #module = new ModuleBuilder(FIXED_PAGES);
  #waiting: Region[] = [];
  #cachedBytes = 0;

  constructor(core: Core, physical: Physical, blocks: BlockCache, interpreter: Interpreter, tuning: Tuning) {
    this.#core = core;
    this.#physical = physical;
    this.#blocks = blocks;
    this.#interpreter = interpreter;
    this.#tuning = tuning;
    this.#regions = new RegionTable(blocks, interpreter.regions, tuning);
  }

  get isFull(): boolean {
    return this.#regions.isFull || this.#cachedBytes >= this.#tuning.compiledBytes;
  }

  /** The block is at RIP. Afterwards it has a region or new heat. */
  heated(block: number): void {
    const { horizon, hotRuns, warmRuns, coveredRuns } = this.#tuning;
    const tookLong = this.#blocks.heatingTime(block) > horizon;
    this.#blocks.setHeat(block, COLDEST);
    if (this.#regions.isAwaited(block)) this.#install();
    else if (tookLong) this.#blocks.setHeat(block, this.#regions.covers(block) ? coveredRuns : hotRuns - warmRuns);
    else if (!this.isFull) {
      const source = this.#codeAround(this.#core.state.rip, false);
      this.#compile(source, planRegion(source, FIRST_LIMITS, [{ offset: source.ipOffset, block }]), 0);
      if (this.#module.codeBytes >= this.#tuning.moduleBytes) this.#install();
    }
  }

  /** Charges a slice to the region that ran out of budget at its end. */
  sample(instructions: number): void {
    const { words, quads } = this.#core.state;
    const region = this.#regions.inSlot(words[LAST_REGION >> 2]);
    words[LAST_REGION >> 2] = 0;
    if (!region?.isInstalled) return;
    const { executed } = this.#blocks;
    region.weight = region.weight / 2 ** ((executed - region.sampledAt) / this.#tuning.horizon) + instructions;
    region.sampledAt = executed;
    const due = this.#tuning.promotionInstructions * PROMOTION_BACKOFF ** region.promotions;
    if (region.weight >= due && !this.isFull) this.#promote(region, quads[LAST_ORIGIN >> 3]);
  }

  dropped(block: number): void {
    this.#regions.dropContaining(block);
  }

  clear(): void {
    this.#regions.clear();

    this.#module = new ModuleBuilder(FIXED_PAGES);
    this.#waiting = [];
    this.#cachedBytes = 0;
  }

  #promote(region: Region, origin: bigint): void {
    const source = this.#codeAround(origin, true);
    const entries = [...region.entries].filter(([, { isSeed }]) => isSeed);
    const seeds = (entries.length > 0 ? entries : [...region.entries])
      .map(([block, { offset }]) => ({ block, offset: offset + source.ipOffset }))
      .filter(({ block, offset }) => source.blockAt(offset) === block);
    // The slice may have ended in another mode or address space.
    if (seeds.length === 0) return;
    region.promotions++;
    const nodes = planRegion(source, PROMOTED_LIMITS, seeds);
    if (region.optimised && nodes.every(({ block }) => region.blocks.has(block))) return;
    this.#compile(source, nodes, region.promotions);
    this.#install();
  }

  #codeAround(ip: bigint, joinsRegions: boolean): MappedCode {
    const { hotRuns, warmRuns } = this.#tuning;
    const [blocks, regions] = [this.#blocks, this.#regions];
    const includes = (block: number): boolean =>
      regions.covers(block)
        ? joinsRegions || !regions.isEntry(block)
        : hotRuns - blocks.half(block, "HEAT") >= warmRuns;
    return new MappedCode(this.#core, this.#physical, blocks, { includes, speculates: warmRuns === 0 }, ip);
  }

  #compile(source: MappedCode, nodes: readonly Node[], promotions: number): void {
    const layout = layOut(nodes);
    const entries = layout.units.filter((unit) => unit.isEntry);
    const region = this.#regions.add(
      new Set(nodes.map((node) => node.block)),
      new Map(
        entries.map(({ root, label }) => [root.block, { label, offset: root.offset, isSeed: root === nodes[0] }]),
      ),
      promotions,
    );
    const facts: RegionFacts = {
      slot: region.slot,
      mode: source.mode,
      run: this.#module.import("run", RUN_SIGNATURE),
      traits: source.traits,
      optimised: region.optimised,
      hostOfPage: (page) => source.hostOfPage(page),
    };
    region.name = `region${this.totals.regions++}`;
    this.#module.define(region.name, REGION_SIGNATURE, (code) => new RegionEmitter(code, layout, facts).write(), true);
    this.#waiting.push(region);
  }

  #install(): void {
    const bytes = this.#module.finish();
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes), this.#interpreter.linkage);
    for (const region of this.#waiting) this.#regions.install(region, exports[region.name]);
    this.totals.modules++;
    this.totals.compiledBytes += bytes.length;
    this.#cachedBytes += bytes.length + MODULE_OVERHEAD;
    this.#module = new ModuleBuilder(FIXED_PAGES, this.totals.modules);
    this.#waiting = [];
  }
}

/** What a module costs beyond its code, in the cache's accounts. */
const MODULE_OVERHEAD = 4096;
