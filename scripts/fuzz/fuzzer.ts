import { nextRandom, seedRandom } from "../../packages/mediator/src/cable/random.ts";
import type { FuzzTarget } from "./target.ts";

const MOST_MUTATIONS = 4;
const LONGEST_RUN = 16;
/** Bytes at which lengths, counts and pointers tend to go wrong. */
const EDGES = [0x00, 0x01, 0x3f, 0x40, 0x7f, 0x80, 0xc0, 0xfe, 0xff];

/** A whole number below `bound`. */
type Pick = (bound: number) => number;
type Mutation = (bytes: Uint8Array, at: number, pick: Pick, other: Uint8Array) => Uint8Array;

const join = (...parts: Uint8Array[]): Uint8Array => new Uint8Array(Buffer.concat(parts));

const MUTATIONS: Mutation[] = [
  (bytes, at, pick) => bytes.slice().fill(bytes[at] ^ (1 << pick(8)), at, at + 1),
  (bytes, at, pick) => bytes.slice().fill(pick(0x100), at, at + 1),
  (bytes, at, pick) => bytes.slice().fill(bytes[at] + pick(9) - 4, at, at + 1),
  (bytes, at, pick) => bytes.slice().fill(EDGES[pick(EDGES.length)], at, at + 1 + pick(4)),
  (bytes, at) => bytes.slice(0, at),
  (bytes, at, pick) => join(bytes.subarray(0, at), bytes.subarray(at + 1 + pick(LONGEST_RUN))),
  (bytes, at, pick) => join(bytes.subarray(0, at + 1 + pick(LONGEST_RUN)), bytes.subarray(at)),
  (bytes, at, pick, other) => join(bytes.subarray(0, at), other.subarray(pick(other.length))),
];

/** Runs damaged samples through the target. Throws at the first finding, with the input that shows it. */
export async function fuzz(name: string, target: FuzzTarget, seed: number, runs: number): Promise<void> {
  const state = seedRandom(seed, name);
  const pick: Pick = (bound) => Math.floor(nextRandom(state) * bound);
  const samples = target.samples().map((sample) => new Uint8Array(sample));
  // A sample that is refused as it stands would leave the parser's depths unvisited.
  for (const sample of samples) await target.run(sample.slice());
  for (let run = 0; run < runs; run++) {
    let input: Uint8Array = samples[pick(samples.length)];
    for (let count = 1 + pick(MOST_MUTATIONS); count > 0; count--) {
      input = MUTATIONS[pick(MUTATIONS.length)](input, pick(input.length), pick, samples[pick(samples.length)]);
    }
    try {
      await target.run(input.slice());
    } catch (error) {
      if (target.refusal && error instanceof target.refusal) continue;
      const hex = Buffer.from(input).toString("hex");
      throw new Error(`${name} failed on run ${run} of seed ${seed}, with the input ${hex}`, { cause: error });
    }
  }
}
