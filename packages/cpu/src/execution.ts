import { BlockCache, COLDEST } from "./cache/blocks.ts";
import { Fetcher } from "./cache/fetch.ts";
import { Compiler } from "./compiler/compiler.ts";
import type { CpuOptions } from "./contract.ts";
import { Probe } from "./debug/probe.ts";
import { type Interpreter, instantiateInterpreter, interpreterProgram } from "./interpreter/program.ts";
import { Mmu } from "./mmu/mmu.ts";
import { Physical } from "./mmu/physical.ts";
import { PAGE_SIZE } from "./state/architecture.ts";
import { ARGUMENTS, FIXED_PAGES, INSPECTED_MODES, INTERPRETED, WASM_PAGE_BYTES } from "./state/layout.ts";
import { State } from "./state/state.ts";
import { Core } from "./system/core.ts";
import { Fault } from "./system/fault.ts";
import type { Tuning } from "./tuning.ts";

export interface Statistics {
  readonly interpretedInstructions: number;
  readonly compiledInstructions: number;
  readonly decodedInstructions: number;
  readonly regions: number;
  readonly modules: number;
  readonly compiledBytes: number;
  /** Writes that dropped translated code, and times that a full cache was emptied. */
  readonly invalidations: number;
  readonly evictions: number;
  readonly exceptions: number;
  /** From outside the processor. */
  readonly interrupts: number;
}

/** Joins the memory, the caches and both tiers into something that runs a slice of guest code. */
export class Execution {
  readonly core: Core;
  readonly physical: Physical;
  readonly #blocks: BlockCache;
  readonly #fetcher: Fetcher;
  readonly #interpreter: Interpreter;
  readonly #compiler: Compiler | undefined;
  readonly #program = interpreterProgram();
  readonly #tuning: Tuning;
  #invalidations = 0;
  #evictions = 0;

  constructor({ memoryBytes, bus, engine }: CpuOptions, tuning: Tuning) {
    const pages = FIXED_PAGES + Math.ceil(memoryBytes / WASM_PAGE_BYTES);
    const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    const state = new State(memory.buffer);
    const physical = new Physical(memory.buffer, memoryBytes, bus, {
      watchedWrite: (host, length) => this.#codeWritten(host, length),
      remapped: () => {
        mmu.data.deriveAll();
        mmu.code.deriveAll();
        core.timeline.endSlice();
      },
    });
    const mmu = new Mmu(memory.buffer, state, physical);
    this.#interpreter = instantiateInterpreter(memory, {
      locate: (high, low, bytes, request) => {
        const host = mmu.locate(high, low, bytes, request);
        if (!host) core.abort(mmu.fault);
        return host | 0;
      },
      completeWrite: () => mmu.completeWrite(),
      raise: (vector) => core.abort(new Fault(vector)),
      help: (index) => this.#help(index),
      resolve: () => this.#resolve(),
      heated: (block) => this.#heated(block),
    });
    const core = new Core(state, mmu, bus, this.#interpreter.arithmeticFlags);
    this.#blocks = new BlockCache(state, this.#program.traits, tuning, {
      watch: (page, watched) => {
        physical.watched[page] = Number(watched);
        if (watched) mmu.data.protect(page * PAGE_SIZE);
      },
      dropped: (block) => this.#compiler?.dropped(block),
    });
    this.#fetcher = new Fetcher(core, physical, this.#blocks);
    this.#compiler =
      engine === "jit" ? new Compiler(core, physical, this.#blocks, this.#interpreter, tuning) : undefined;
    this.#tuning = tuning;
    this.core = core;
    this.physical = physical;
  }

  get statistics(): Statistics {
    const interpretedInstructions = this.core.state.doubles[INTERPRETED >> 3];
    const { regions, modules, compiledBytes } = this.#compiler?.totals ?? { regions: 0, modules: 0, compiledBytes: 0 };
    return {
      interpretedInstructions,
      compiledInstructions: this.#blocks.executed - interpretedInstructions,
      decodedInstructions: this.#blocks.decoded,
      regions,
      modules,
      compiledBytes,
      invalidations: this.#invalidations,
      evictions: this.#evictions,
      ...this.core.delivered,
    };
  }

  createProbe(): Probe {
    return new Probe(this.core, this.#blocks);
  }

  /** Runs `length` instructions, or fewer if something ends the slice. */
  runSlice(length: number): void {
    const { timeline } = this.core;
    const start = timeline.now;
    timeline.beginSlice(length);
    while (!timeline.sliceIsOver) this.#interpreter.run(-1n);
    this.#blocks.executed += timeline.now - start;
    this.#compiler?.sample(timeline.now - start);
  }

  #help(index: number): number {
    const { core } = this;
    const { quads } = core.state;
    const { run, inputs } = this.#program.helper(index);
    const first = ARGUMENTS >> 3;
    try {
      const result =
        inputs <= 1
          ? run(core, quads[first])
          : inputs <= 3
            ? run(core, quads[first], quads[first + 1], quads[first + 2])
            : run(core, ...quads.subarray(first, first + inputs));
      if (result !== undefined) quads[first] = result;
      core.settle();
      return 0;
    } catch (fault) {
      if (!(fault instanceof Fault)) throw fault;
      core.abort(fault);
      return 1;
    }
  }

  #codeWritten(host: number, length: number): void {
    if (!this.#blocks.invalidate(host, length)) return;
    this.#invalidations++;
    // The block that is running may be among them.
    this.core.timeline.endSlice();
  }

  #resolve(): number {
    if (this.#blocks.isFull || this.#compiler?.isFull) {
      this.#evictions++;
      this.#compiler?.clear();
      this.#blocks.clear();
      // Regions that are waiting for a call to return are no longer told when their code changes.
      this.core.timeline.endSlice();
    }
    return this.#fetcher.resolve();
  }

  #heated(block: number): void {
    if (!this.#compiler || this.core.state.mode & INSPECTED_MODES) this.#blocks.setHeat(block, COLDEST);
    else if (this.#blocks.executed < this.#tuning.patience)
      this.#blocks.setHeat(block, this.#tuning.hotRuns - this.#tuning.warmRuns);
    else this.#compiler.heated(block);
  }
}
