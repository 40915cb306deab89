import type { Core } from "../system/core.ts";

const CAPACITY = 8192;

export interface Sample {
  readonly cpu: number;
  /** Linear. */
  readonly address: bigint;
  /** Since the sample before. */
  readonly instructions: number;
}

/** Where the latest runs were when their time was up. The guest has no say in that, so these are a fair profile. */
export class Samples {
  readonly #addresses = new BigUint64Array(CAPACITY);
  readonly #weights = new Float64Array(CAPACITY);
  readonly #cpus = new Uint8Array(CAPACITY);
  #taken = 0;
  #unsampled = 0;

  /** After a run of this many instructions. */
  take(core: Core, instructions: number, reachedDeadline: boolean): void {
    this.#unsampled += instructions;
    if (!reachedDeadline || this.#unsampled === 0) return;
    const slot = this.#taken++ % CAPACITY;
    this.#addresses[slot] = core.state.codeAddress;
    this.#weights[slot] = this.#unsampled;
    this.#cpus[slot] = core.number;
    this.#unsampled = 0;
  }

  list(): Sample[] {
    return Array.from({ length: Math.min(this.#taken, CAPACITY) }, (_, slot) => ({
      cpu: this.#cpus[slot],
      address: this.#addresses[slot],
      instructions: this.#weights[slot],
    }));
  }

  clear(): void {
    this.#taken = this.#unsampled = 0;
  }
}
