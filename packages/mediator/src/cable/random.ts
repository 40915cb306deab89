import { createHash } from "node:crypto";

const WORD_SPAN = 2 ** 32;

export type RandomState = [number, number, number, number];

/** The start of the stream that belongs to this seed and name, and to no other pair. */
export function seedRandom(seed: number, name: string): RandomState {
  const digest = createHash("sha256").update(`link ${seed} ${name}`).digest();
  return [digest.readInt32BE(0), digest.readInt32BE(4), digest.readInt32BE(8), digest.readInt32BE(12)];
}

/** The next number in [0, 1), by Chris Doty-Humphrey's sfc32 algorithm. Checkpoints hold its state: it never changes. */
export function nextRandom(state: RandomState): number {
  const [first, second, third, counter] = state;
  const result = (first + second + counter) | 0;
  state[0] = second ^ (second >>> 9);
  state[1] = (third + (third << 3)) | 0;
  state[2] = (((third << 21) | (third >>> 11)) + result) | 0;
  state[3] = (counter + 1) | 0;
  return (result >>> 0) / WORD_SPAN;
}
