import { MILLISECOND, SECOND } from "../../clock.ts";

const INITIAL_TIMEOUT = SECOND;
const MINIMUM_MARGIN = 200 * MILLISECOND;
const MAXIMUM_TIMEOUT = 60 * SECOND;
const MINIMUM_PROBE_DELAY = 10 * MILLISECOND;

/** Estimates the round-trip time, and from it the timeouts (RFC 6298). */
export class RoundTrip {
  minimum = Infinity;
  private smoothed: number | undefined;
  private variation = 0;

  sample(time: number): void {
    this.minimum = Math.min(this.minimum, time);
    if (this.smoothed === undefined) {
      this.smoothed = time;
      this.variation = time / 2;
    } else {
      this.variation += (Math.abs(this.smoothed - time) - this.variation) / 4;
      this.smoothed += (time - this.smoothed) / 8;
    }
  }

  /** Doubles with each timeout that has gone unanswered. The margin covers a peer's delayed acknowledgment. */
  timeout(unanswered: number): number {
    const base =
      this.smoothed === undefined ? INITIAL_TIMEOUT : this.smoothed + Math.max(4 * this.variation, MINIMUM_MARGIN);
    return Math.ceil(Math.min(base * 2 ** unanswered, MAXIMUM_TIMEOUT));
  }

  /** How long a silence lasts before a loss probe (RFC 8985, 7.2). */
  get probeDelay(): number {
    return Math.ceil(Math.min(2 * (this.smoothed ?? Infinity) + MINIMUM_PROBE_DELAY, this.timeout(0)));
  }
}
