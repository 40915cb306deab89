import { BUDGET, SLICE_END } from "./layout.ts";
import type { State } from "./state.ts";

/** The processor's clock. Guest code runs in slices and counts a budget down to the slice's end. */
export class Timeline {
  readonly #state: State;
  /** Where the current run stops. */
  deadline = 0;
  haltedTicks = 0;

  constructor(state: State) {
    this.#state = state;
  }

  get now(): number {
    return this.#state.doubles[SLICE_END >> 3] - this.#state.words[BUDGET >> 2];
  }

  /** Only between slices. */
  set now(time: number) {
    this.#state.doubles[SLICE_END >> 3] = time;
  }

  get sliceIsOver(): boolean {
    return this.#state.words[BUDGET >> 2] <= 0;
  }

  beginSlice(length: number): void {
    this.#state.doubles[SLICE_END >> 3] = this.now + length;
    this.#state.words[BUDGET >> 2] = length;
  }

  /** Ends the slice at `time` if that is sooner, but not before the current instruction completes. */
  endSlice(time = 0): void {
    const length = Math.max(1, time - this.now);
    if (length < this.#state.words[BUDGET >> 2]) this.beginSlice(length);
  }

  /** Counts an instruction that did not complete. */
  tick(): void {
    this.#state.words[BUDGET >> 2]--;
  }
}
