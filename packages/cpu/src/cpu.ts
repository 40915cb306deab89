import type {
  CpuOptions,
  CpuPins,
  CpuSnapshot,
  GeneralRegister,
  PhysicalMemory,
  Processor,
  RegisterName,
  Segment,
  SegmentName,
} from "./contract.ts";
import { Inspector } from "./debug/inspector.ts";
import { Samples } from "./debug/samples.ts";
import { Execution, type Statistics } from "./execution.ts";
import { Scheduler } from "./scheduler.ts";
import { CR0, CS, EFER, PAGE_SIZE, VECTOR } from "./state/architecture.ts";
import * as at from "./state/layout.ts";
import { GENERAL_REGISTERS, SEGMENT_NAMES, setFlagsNow } from "./state/snapshot.ts";
import type { Core } from "./system/core.ts";
import { deliverInterrupt } from "./system/exceptions.ts";
import { DEFAULT_TUNING, type Tuning } from "./tuning.ts";

const MOST_CPUS = 16;
const LARGEST_MEMORY = 3.25 * 2 ** 30;
/** The engine swaps in optimised code only between calls, and the end of each slice is a sample for the compiler. */
const LONGEST_SLICE = 250_000;
const QUADS = { rip: at.RIP, cr2: at.CONTROL_2, cr3: at.CONTROL_3 };
const WORDS = { cr0: at.CONTROL_0, cr4: at.CONTROL_4, efer: at.EXTENDED_FEATURES };

const quadAddress = (name: GeneralRegister | keyof typeof QUADS): number =>
  name === "rip" || name === "cr2" || name === "cr3"
    ? QUADS[name]
    : at.registerAddress(GENERAL_REGISTERS.indexOf(name));

/** An AMD64 processor with its memory. */
export class Cpu implements Processor {
  readonly memory: PhysicalMemory;
  readonly cpus: readonly CpuPins[];
  readonly samples = new Samples();
  readonly #execution: Execution;
  readonly #core: Core;
  readonly #scheduler: Scheduler;
  #inspector: Inspector | undefined;

  constructor(options: CpuOptions, tuning: Partial<Tuning> = {}) {
    const { memoryBytes, cpus = 1 } = options;
    if (!Number.isInteger(cpus) || cpus < 1 || cpus > MOST_CPUS)
      throw new RangeError(`there must be 1 to ${MOST_CPUS} CPUs, not ${cpus}`);
    if (!(memoryBytes > 0 && memoryBytes <= LARGEST_MEMORY && memoryBytes % PAGE_SIZE === 0)) {
      throw new RangeError(`memory must be a multiple of 4 KiB and at most 3.25 GiB, not ${memoryBytes} bytes`);
    }
    this.#execution = new Execution(options, { ...DEFAULT_TUNING, ...tuning });
    this.#core = this.#execution.core;
    this.memory = this.#execution.physical;
    this.#scheduler = new Scheduler(this.#core, cpus);
    this.cpus = this.#scheduler.pins;
    this.reset();
  }

  get now(): number {
    return this.#core.timeline.now;
  }

  get instructions(): number {
    return this.now - this.#core.timeline.haltedTicks;
  }

  get idle(): boolean {
    return this.#scheduler.isIdle;
  }

  get activeCpu(): number {
    return this.#core.number;
  }

  get quantum(): number {
    return this.#scheduler.quantum;
  }

  set quantum(ticks: number) {
    if (!Number.isSafeInteger(ticks) || ticks < 1)
      throw new RangeError(`a quantum must be 1 or more ticks, not ${ticks}`);
    this.#scheduler.quantum = ticks;
  }

  withCpu<Result>(number: number, use: () => Result): Result {
    if (!this.cpus[number]) throw new RangeError(`there is no CPU ${number}: the machine has ${this.cpus.length}`);
    return this.#scheduler.visit(number, use);
  }

  get statistics(): Statistics {
    return this.#execution.statistics;
  }

  get inspector(): Inspector {
    this.#inspector ??= new Inspector(this, this.#core, this.#execution.physical, this.#execution.createProbe());
    return this.#inspector;
  }

  runUntil(deadline: number): void {
    const core = this.#core;
    const { timeline, debug } = core;
    const start = timeline.now;
    timeline.deadline = deadline;
    while (timeline.now < timeline.deadline && !this.idle) {
      const end = Math.min(timeline.deadline, this.#scheduler.choose());
      const requested = core.nmiRequested || core.interruptRequested;
      if (debug.due && !debug.isHeld) debug.deliverTrap();
      else if (requested && !core.inInterruptShadow) this.#takeInterrupt();
      else if (core.probe?.intercepts()) break;
      else if (debug.isStepping) debug.step(() => this.#execution.runSlice(1));
      else if (requested || core.probe?.isTracing) this.#execution.runSlice(1);
      else this.#execution.runSlice(Math.min(Math.ceil(end - timeline.now), LONGEST_SLICE));
      core.probe?.settle();
    }
    this.samples.take(core, timeline.now - start, timeline.now >= deadline);
  }

  shortenRun(deadline: number): void {
    const { timeline } = this.#core;
    timeline.deadline = Math.min(timeline.deadline, deadline);
    timeline.endSlice(Math.ceil(deadline));
  }

  idleUntil(time: number): void {
    const { timeline } = this.#core;
    if (time <= timeline.now) return;
    timeline.haltedTicks += time - timeline.now;
    timeline.now = time;
  }

  setA20(enabled: boolean): void {
    const { mmu, timeline } = this.#core;
    if (mmu.walker.a20 === enabled) return;
    mmu.walker.a20 = enabled;
    mmu.flush(true);
    timeline.endSlice();
  }

  reset(): void {
    this.#scheduler.reset();
  }

  getRegister(name: RegisterName): bigint {
    const { state } = this.#core;
    if (name === "rflags") return BigInt(this.#core.flags);
    if (name === "cr0" || name === "cr4" || name === "efer") return BigInt(state.words[WORDS[name] >> 2] >>> 0);
    return state.quads[quadAddress(name) >> 3];
  }

  setRegister(name: RegisterName, value: bigint): void {
    const { state, mmu } = this.#core;
    const word = Number(value & 0xffffffffn);
    if (name === "rflags") setFlagsNow(this.#core, word);
    else if (name === "cr0" || name === "cr4" || name === "efer") {
      state.words[WORDS[name] >> 2] = word;
      const active = state.efer & EFER.LME && state.cr0 & CR0.PG ? EFER.LMA : 0;
      state.words[at.EXTENDED_FEATURES >> 2] = (state.efer & ~EFER.LMA) | active;
      state.deriveAllBounds();
    } else state.quads[quadAddress(name) >> 3] = value;
    if (name === "cr3" || name in WORDS) {
      mmu.walker.loadPointers(state.cr0, state.cr4, state.words[at.CONTROL_3 >> 2]);
      mmu.flush(true);
    }
    state.deriveMode();
  }

  getSegment(name: SegmentName): Segment {
    return this.#core.state.segment(SEGMENT_NAMES.indexOf(name));
  }

  setSegment(name: SegmentName, segment: Segment): void {
    const { state } = this.#core;
    state.setSegment(SEGMENT_NAMES.indexOf(name), segment);
    if (state.usesDescriptors && name === "cs") state.privilege = state.selector(CS) & 3;
    state.deriveMode();
  }

  save(): CpuSnapshot {
    return this.#scheduler.save();
  }

  restore(snapshot: CpuSnapshot): void {
    this.#scheduler.restore(snapshot);
  }

  #takeInterrupt(): void {
    const core = this.#core;
    const isNmi = core.nmiRequested;
    if (isNmi) [core.nmiPending, core.nmiBlocked] = [false, true];
    core.halted = false;
    deliverInterrupt(core, isNmi ? VECTOR.NMI : core.bus.acknowledgeInterrupt());
    // Delivery takes no time, so a line that stays raised behind a trap gate must let an instruction through.
    if (core.interruptRequested) core.state.doubles[at.INTERRUPT_SHADOW >> 3] = core.timeline.now;
    core.state.deriveMode();
  }
}
