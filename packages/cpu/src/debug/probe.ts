import type { BlockCache } from "../cache/blocks.ts";
import { RDI, RSI } from "../state/architecture.ts";
import type { Core } from "../system/core.ts";
import { CodeMarks } from "./code-marks.ts";
import type { Interruption, Observer } from "./observer.ts";
import { Watches } from "./watches.ts";

/**
 * Tells observers what the processor does. It is plugged into the core only while there are any. It ends slices
 * early and changes what is cached or derived, none of which a guest can notice.
 */
export class Probe {
  /** Whether the processor must go one instruction at a time. */
  isTracing = false;
  readonly #core: Core;
  readonly #marks: CodeMarks;
  readonly #watches: Watches;
  #observers: readonly Observer[] = [];
  #changed = false;
  #lastArrival = { time: Number.NaN, address: 0n, source: 0n, target: 0n };
  #announcedAt = Number.NaN;

  constructor(core: Core, blocks: BlockCache) {
    this.#core = core;
    this.#marks = new CodeMarks(core, blocks);
    this.#watches = new Watches(core);
  }

  /** At any time, even from an observer. Returns what removes it. */
  observe(observer: Observer): () => void {
    this.#replace([...this.#observers, observer]);
    return () => this.#replace(this.#observers.filter((other) => other !== observer));
  }

  /** Before a slice. True if an observer has stopped the run. */
  intercepts(): boolean {
    const { timeline, debug } = this.#core;
    if (this.#changed) this.#apply();
    // The guest's own single step is owed from the moment that the slice begins, so the fetcher would be too late.
    if ((this.isTracing || debug.isStepping) && this.stopsArrival()) return true;
    if (!this.isTracing || this.#announcedAt === timeline.now) return false;
    this.#announcedAt = timeline.now;
    for (const observer of this.#observers) observer.instruction?.();
    return timeline.deadline <= timeline.now;
  }

  /** Before an instruction that may have a breakpoint. If that stops the run, the slice is over at once. */
  stopsArrival(): boolean {
    const { state, timeline } = this.#core;
    const address = state.codeAddress;
    if (!this.#observers.some(({ breakpoint }) => breakpoint === address)) return false;
    const last = this.#lastArrival;
    const [time, source, target] = [timeline.now, state.register(RSI), state.register(RDI)];
    this.#lastArrival = { time, address, source, target };
    // A run that was stopped here goes on, and a string instruction that has more to do arrives only once.
    const repeats = time === last.time + 1 && (source !== last.source || target !== last.target);
    if (address === last.address && (time === last.time || repeats)) return false;
    for (const observer of this.#observers) if (observer.breakpoint === address) observer.arrived?.();
    if (timeline.deadline > time) return false;
    timeline.beginSlice(0);
    return true;
  }

  /** After a slice, or the delivery of an interrupt. */
  settle(): void {
    this.#watches.report();
    if (this.isTracing) for (const observer of this.#observers) observer.advanced?.();
  }

  noteInterruption(interruption: Interruption): void {
    if (interruption.kind === "exception") this.#watches.forget();
    for (const observer of this.#observers) observer.interrupted?.(interruption);
  }

  noteMsr(index: number, value: bigint, write: boolean): void {
    for (const observer of this.#observers) observer.msr?.(index, value, write);
  }

  #replace(observers: readonly Observer[]): void {
    this.#observers = observers;
    this.#changed = true;
    this.#core.probe = this;
    this.#core.timeline.endSlice();
  }

  /** Put off until code runs, because gdb removes all its breakpoints at every stop and then sets them again. */
  #apply(): void {
    const observers = this.#observers;
    this.#changed = false;
    this.#marks.set(observers.flatMap(({ breakpoint }) => breakpoint ?? []));
    this.#watches.set(observers);
    this.isTracing = observers.some(({ instruction, advanced }) => instruction ?? advanced);
    if (observers.length === 0) this.#core.probe = undefined;
  }
}
