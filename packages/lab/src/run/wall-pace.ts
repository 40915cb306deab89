import { MILLISECOND } from "../duration.ts";

/** How far the lab runs at a time. It bounds the delay of a typed key, and each costs a message to every node. */
export const STRIDE = 25 * MILLISECOND;

/** Keeps lab time from running ahead of the host's. Time that the lab has lost is not made up. */
export class WallPace {
  /** Lab time less host time. */
  private offset = Infinity;

  constructor(private readonly hostMilliseconds: () => number = () => performance.now()) {}

  /** How many milliseconds a lab that stands at `now` has to wait before its next stride. */
  delay(now: number): number {
    const host = this.hostMilliseconds() * MILLISECOND;
    this.offset = this.offset === Infinity ? now - host : Math.min(this.offset, now + STRIDE - host);
    return Math.max(0, Math.floor((now - host - this.offset) / MILLISECOND));
  }
}
