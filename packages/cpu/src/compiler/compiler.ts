import { type BlockCache, COLDEST } from "../cache/blocks.ts";
import { REGION_SIGNATURE } from "../interpreter/dispatcher.ts";
import type { Interpreter } from "../interpreter/program.ts";
import type { Physical } from "../mmu/physical.ts";
import { FIXED_PAGES, LAST_ENTERED } from "../state/layout.ts";
import type { Core } from "../system/core.ts";
import type { Tuning } from "../tuning.ts";
import { ModuleBuilder } from "../wasm/module.ts";
import { RegionEmitter } from "./emitter.ts";
import { layOut } from "./layout.ts";
import { type PlanLimits, planRegion } from "./plan.ts";
import { type Region, RegionTable } from "./regions.ts";
import { CodeAroundIp } from "./source.ts";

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
  /** Entries that were unhooked, so that their next run comes here with its pages mapped. */
  readonly #promoting = new Map<number, Region>();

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
    const promoted = this.#promoting.get(block);
    this.#promoting.delete(block);
    this.#blocks.setHeat(block, COLDEST);
    if (promoted && !promoted.isDead) this.#promote(block, promoted);
    else if (this.#regions.isAwaited(block)) this.#install();
    else if (!this.isFull) {
      this.#compile(block, 0);
      if (this.#module.codeBytes >= this.#tuning.moduleBytes) this.#install();
    }
  }

  /** Charges a slice to the region that ran last in it. */
  sample(instructions: number): void {
    const { words } = this.#core.state;
    const block = words[LAST_ENTERED >> 2];
    words[LAST_ENTERED >> 2] = 0;
    const region = block ? this.#regions.enteredAt(block) : undefined;
    if (!region) return;
    region.weight += instructions;
    if (region.weight < this.#tuning.promotionInstructions * PROMOTION_BACKOFF ** region.promotions) return;
    region.weight = 0;
    this.#promoting.set(block, region);
    this.#blocks.setEntry(block, 0);
    this.#blocks.setHeat(block, 0);
  }

  dropped(block: number): void {
    this.#promoting.delete(block);
    this.#regions.dropContaining(block);
  }

  clear(): void {
    this.#regions.clear();
    this.#promoting.clear();
    this.#module = new ModuleBuilder(FIXED_PAGES);
    this.#waiting = [];
    this.#cachedBytes = 0;
    this.#core.state.words[LAST_ENTERED >> 2] = 0;
  }

  #promote(block: number, region: Region): void {
    this.#regions.hook(region, block);
    region.promotions++;
    if (!this.isFull && this.#compile(block, region.promotions, region)) this.#install();
  }

  /** Gives false if the result would hold nothing that the optimised region `previous` does not. */
  #compile(seed: number, promotions: number, previous?: Region): boolean {
    const { hotRuns, warmRuns } = this.#tuning;
    const [blocks, regions] = [this.#blocks, this.#regions];
    const optimised = promotions > 0;
    const includes = (block: number): boolean =>
      regions.covers(block) ? optimised || !regions.isEntry(block) : hotRuns - blocks.half(block, "HEAT") >= warmRuns;
    const source = new CodeAroundIp(this.#core, this.#physical, blocks, { includes, speculates: warmRuns === 0 });
    const nodes = planRegion(source, optimised ? PROMOTED_LIMITS : FIRST_LIMITS, source.seedOffset, seed);
    if (previous?.optimised && nodes.every(({ block }) => previous.blocks.has(block))) return false;

    const layout = layOut(nodes);
    const entries = layout.units.filter((unit) => unit.isEntry);
    const region = regions.add(
      new Set(nodes.map((node) => node.block)),
      new Map(entries.map(({ root, label }) => [root.block, { label, offset: root.offset }])),
      promotions,
    );
    const facts = { mode: source.mode, traits: source.traits, optimised, hostOfPage: source.hostOfPage.bind(source) };
    region.name = `region${this.totals.regions++}_${this.#core.state.rip.toString(16)}`;
    this.#module.define(region.name, REGION_SIGNATURE, (code) => new RegionEmitter(code, layout, facts).write(), true);
    this.#waiting.push(region);
    return true;
  }

  #install(): void {
    const bytes = this.#module.finish();
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes), this.#interpreter.linkage);
    for (const region of this.#waiting) this.#regions.install(region, exports[region.name]);
    this.totals.modules++;
    this.totals.compiledBytes += bytes.length;
    this.#cachedBytes += bytes.length + MODULE_OVERHEAD;
    this.#module = new ModuleBuilder(FIXED_PAGES);
    this.#waiting = [];
  }
}

/** What a module costs beyond its code, in the cache's accounts. */
const MODULE_OVERHEAD = 4096;
