import type { CpuPins, CpuSnapshot } from "./contract.ts";
import { CS } from "./state/architecture.ts";
import { CONTENDED, INTERRUPT_LINE, TSC_OFFSET } from "./state/layout.ts";
import { restoreCore, SHARED_FIELDS, saveCore } from "./state/snapshot.ts";
import { Context } from "./system/context.ts";
import type { Core } from "./system/core.ts";
import { resetCore } from "./system/reset.ts";

export const DEFAULT_QUANTUM = 100_000;

/** A CPU's start-up state is one of these, or the vector of a start-up IPI that it has yet to act on. */
const STARTED = -1;
const WAITING = -2;

/**
 * Several CPUs take turns on one engine and one clock, in order of number. One keeps the engine until it halts, or
 * until another has work and it has had its quantum or executes PAUSE. Each turn starts with empty TLBs.
 */
export class Scheduler {
  readonly pins: readonly CpuPins[];
  quantum = DEFAULT_QUANTUM;
  readonly #core: Core;
  /** The active CPU's is stale. */
  readonly #contexts: Context[];
  readonly #startUp: number[];

  constructor(core: Core, count: number) {
    this.#core = core;
    this.#contexts = Array.from({ length: count }, () => new Context());
    this.#startUp = this.#contexts.map(() => STARTED);
    this.pins = this.#contexts.map((_, number) => this.#pinsOf(number));
  }

  /** Whether a CPU other than the active one has work. */
  get isContended(): boolean {
    return this.#core.state.words[CONTENDED >> 2] !== 0;
  }

  get isIdle(): boolean {
    return !this.isContended && !this.#isRunnable(this.#core.number);
  }

  /** Gives the engine to the CPU that is to run now, which there must be, and says when its turn ends. */
  choose(): number {
    const core = this.#core;
    if (this.isContended && (core.timeline.now >= core.turnEnd || !this.#isRunnable(core.number))) {
      let next = core.number;
      do next = (next + 1) % this.#contexts.length;
      while (!this.#isRunnable(next));
      this.#activate(next);
      core.mmu.flush(true);
      core.turnEnd = core.timeline.now + this.quantum;
      this.#review();
    }
    if (this.#startUp[core.number] >= 0) this.#start();
    return this.isContended ? core.turnEnd : Number.POSITIVE_INFINITY;
  }

  /** Between runs: lets `use` see or change one CPU's registers. The TLBs stay those of the active CPU. */
  visit<Result>(number: number, use: () => Result): Result {
    const active = this.#core.number;
    this.#activate(number);
    try {
      return use();
    } finally {
      this.#activate(active);
    }
  }

  reset(): void {
    for (let number = this.#contexts.length - 1; number >= 0; number--) {
      this.#activate(number);
      resetCore(this.#core);
      this.#startUp[number] = number === 0 ? STARTED : WAITING;
    }
    this.#core.turnEnd = 0;
    this.#review();
  }

  /** The active CPU's fields have plain names, and those of each other one the prefix `cpuN.`. */
  save(): CpuSnapshot {
    const core = this.#core;
    const snapshot = saveCore(core);
    if (this.#contexts.length === 1) return snapshot;
    this.#contexts.forEach((_, number) => {
      snapshot[`cpu${number}.startUp`] = this.#startUp[number];
      if (number === core.number) return;
      for (const [name, value] of Object.entries(this.visit(number, () => saveCore(core)))) {
        if (!SHARED_FIELDS.includes(name)) snapshot[`cpu${number}.${name}`] = value;
      }
    });
    return { ...snapshot, activeCpu: core.number, turnEnd: core.turnEnd, quantum: this.quantum };
  }

  restore({ activeCpu = 0, turnEnd = 0, quantum = this.quantum, ...fields }: CpuSnapshot): void {
    const parts = this.#contexts.map((): CpuSnapshot => ({}));
    for (const [key, value] of Object.entries(fields)) {
      const [, number = activeCpu, name = key] = /^cpu(\d+)\.(.*)/.exec(key) ?? [];
      const part = parts.at(Number(number));
      if (!part) throw new Error(`the saved processor has more than ${parts.length} CPUs`);
      part[name] = value;
    }
    this.reset();
    parts.forEach(({ startUp, ...part }, number) => {
      this.#activate(number);
      restoreCore(this.#core, part);
      if (startUp !== undefined) this.#startUp[number] = Number(startUp);
    });
    this.#activate(Number(activeCpu));
    this.#core.turnEnd = Number(turnEnd);
    this.quantum = Number(quantum);
    this.#review();
  }

  #pinsOf(number: number): CpuPins {
    const core = this.#core;
    const context = this.#contexts[number];
    const { state, timeline } = core;
    const setStartUp = (value: number): void => {
      this.#startUp[number] = value;
      timeline.endSlice();
      this.#review();
    };
    return {
      setInterruptLine: (raised) => {
        if (number === core.number) {
          state.words[INTERRUPT_LINE >> 2] = raised ? 1 : 0;
          if (core.interruptRequested) timeline.endSlice();
        } else {
          context.setInterruptLine(raised);
          this.#review();
        }
      },
      raiseNmi: () => {
        (number === core.number ? core : context).nmiPending = true;
        timeline.endSlice();
        this.#review();
      },
      initialise: () => setStartUp(WAITING),
      startUp: (vector) => {
        if (this.#startUp[number] === WAITING) setStartUp(vector);
      },
      readTimeStamp: () => {
        const offset = number === core.number ? state.quads[TSC_OFFSET >> 3] : context.timeStampOffset;
        return BigInt.asUintN(64, BigInt(timeline.now) + offset);
      },
    };
  }

  #isRunnable(number: number): boolean {
    if (this.#startUp[number] !== STARTED) return this.#startUp[number] !== WAITING;
    return number === this.#core.number ? !this.#core.isIdle : this.#contexts[number].isRunnable;
  }

  #review(): void {
    const core = this.#core;
    const contended = this.#contexts.some((_, number) => number !== core.number && this.#isRunnable(number));
    core.state.words[CONTENDED >> 2] = contended ? 1 : 0;
    if (contended) core.timeline.endSlice(core.turnEnd);
  }

  #activate(number: number): void {
    const core = this.#core;
    if (number === core.number) return;
    this.#contexts[core.number].takeFrom(core);
    this.#contexts[number].giveTo(core);
    core.number = number;
  }

  /** INIT has spared the time-stamp counter and the MSRs; the vector names the page at which to start. */
  #start(): void {
    const core = this.#core;
    const { state, storedMsrs } = core;
    const [vector, offset] = [this.#startUp[core.number], state.quads[TSC_OFFSET >> 3]];
    resetCore(core);
    core.storedMsrs = storedMsrs;
    state.quads[TSC_OFFSET >> 3] = offset;
    state.setSegment(CS, { ...state.segment(CS), selector: vector << 8, base: BigInt(vector << 12) });
    state.rip = 0n;
    this.#startUp[core.number] = STARTED;
  }
}
