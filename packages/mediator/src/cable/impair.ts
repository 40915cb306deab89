import { MILLISECOND, SECOND } from "../clock.ts";
import type { Impairments } from "../config/impairments.ts";
import { nextRandom, type RandomState } from "./random.ts";

/** The queue in front of a link with a rate holds this long a burst, and never less than two of the largest TSO bursts. */
const QUEUE_TIME = 200 * MILLISECOND;
const QUEUE_MIN_BYTES = 128 * 1024;
const REORDER_MIN_HOLD = 2 * MILLISECOND;

/** All that decides the fate of a link's next frame. */
export interface LineState {
  impairments: Impairments;
  random: RandomState;
  /** When the last frame will have left, at the link's rate. */
  busyUntil: number;
  /** When the last frame that keeps its place arrives. */
  lastArrival: number;
}

export interface Line {
  /** The frame is the line's own copy. */
  carry(frame: Uint8Array, arrival: number): void;
  drop(cause: string): void;
}

/** Decides whether, how often, in what shape and when a frame sent at `time` arrives. Nothing is faster than `minDelay`. */
export function impair(state: LineState, frame: Uint8Array, time: number, minDelay: number, line: Line): void {
  const { delay = 0, jitter = 0, loss, duplicate, reorder, corrupt, rate } = state.impairments;
  if (happens(state, loss)) {
    line.drop("loss");
    return;
  }
  for (let copies = happens(state, duplicate) ? 2 : 1; copies > 0; copies--) {
    const departure = rate ? serialize(state, frame.length, time, rate) : time;
    if (departure === undefined) {
      line.drop("rate-queue-full");
      continue;
    }
    const copy = new Uint8Array(frame);
    if (happens(state, corrupt)) {
      const bit = Math.floor(nextRandom(state.random) * copy.length * 8);
      copy[bit >> 3] ^= 1 << (bit & 7);
    }
    const spread = jitter ? Math.round((2 * nextRandom(state.random) - 1) * jitter) : 0;
    // Jitter alone keeps the order, as a real queue does.
    state.lastArrival = Math.max(state.lastArrival, departure + Math.max(delay + spread, minDelay));
    line.carry(copy, state.lastArrival + (happens(state, reorder) ? Math.max(delay, REORDER_MIN_HOLD) : 0));
  }
}

function happens(state: LineState, probability: number | undefined): boolean {
  return !!probability && nextRandom(state.random) < probability;
}

/** When the frame's last bit leaves; undefined if the queue is full. */
function serialize(state: LineState, length: number, time: number, rate: number): number | undefined {
  const timePerByte = (8 * SECOND) / rate;
  if (state.busyUntil - time > Math.max(QUEUE_TIME, QUEUE_MIN_BYTES * timePerByte)) return undefined;
  state.busyUntil = Math.max(state.busyUntil, time) + Math.round(length * timePerByte);
  return state.busyUntil;
}
