import { MILLISECOND } from "../duration.ts";

/** How far the lab runs at a time. It bounds the delay of a typed key, and each costs a message to every node. */
export const STRIDE = 25 * MILLISECOND;
/** A lab that nobody uses takes longer strides: this share of the time for which it has been quiet, up to a limit. */
const QUIET_SHARE = 1 / 16;
export const LONGEST_STRIDE = 1000 * MILLISECOND;

/** Keeps lab time from running more than `STRIDE` ahead of the host's. Time that the lab has lost is not made up. */
export class WallPace {
  /** Lab time less host time. */
  private offset = Infinity;
  private quietSince: number | undefined;

  constructor(private readonly hostMilliseconds: () => number = () => performance.now()) {}

  /** Somebody has asked something of the lab, or a guest has spoken. */
  stir(): void {
    this.quietSince = undefined;
  }

  /** How far a lab that stands at `now` goes next. */
  stride(now: number): number {
    this.quietSince ??= now;
    return Math.min(LONGEST_STRIDE, Math.max(STRIDE, Math.floor((now - this.quietSince) * QUIET_SHARE)));
  }

  /** How many milliseconds it has to wait before that. */
  delay(now: number): number {
    const host = this.hostMilliseconds() * MILLISECOND;
    if (this.offset === Infinity) this.offset = now - host;
    // One that cannot keep up is busy, and would be long in stopping for a key.
    if (host + this.offset > now + 2 * this.stride(now)) this.stir();
    const end = now + this.stride(now);
    this.offset = Math.min(this.offset, end - host);
    return Math.max(0, Math.floor((end - STRIDE - host - this.offset) / MILLISECOND));
  }
}
