import { MILLISECOND } from "../../clock.ts";
import { Limit } from "../limits.ts";
import type { RoundTrip } from "./round-trip.ts";

const INITIAL_SEGMENTS = 10;
/** Enough to go on finding losses from acknowledgments, without a timeout. */
const MINIMUM_SEGMENTS = 4;
/**
 * A short path holds nothing, so the whole window waits at the guest's adapter. Drivers commonly give that 256 buffers,
 * and what does not fit is lost.
 */
const SHORT_PATH = { roundTrip: 5 * MILLISECOND, segments: 240 };
/** Milder than Reno's half, as in CUBIC: in a lab most losses are configured, not congestion. */
const DECREASE = 0.7;

/** Slow start and congestion avoidance (RFC 5681), in bytes. */
export class CongestionWindow {
  size: number;
  private threshold = Infinity;
  /** Losses before this position belong to the same episode, and shrink the window only once. */
  private recoveryEnd = 0;

  constructor(
    private readonly segmentSize: number,
    private readonly roundTrip: RoundTrip,
  ) {
    this.size = INITIAL_SEGMENTS * segmentSize;
  }

  recovering(acknowledged: number): boolean {
    return acknowledged < this.recoveryEnd;
  }

  delivered(bytes: number, acknowledged: number): void {
    if (this.size < this.threshold) this.size = Math.min(this.size + bytes, this.threshold);
    else if (!this.recovering(acknowledged)) this.size += (this.segmentSize * bytes) / this.size;
    const ring = this.roundTrip.minimum < SHORT_PATH.roundTrip ? SHORT_PATH.segments * this.segmentSize : Infinity;
    this.size = Math.min(this.size, ring, Limit.tcpBufferBytes);
  }

  lost(acknowledged: number, sent: number): void {
    if (this.recovering(acknowledged)) return;
    this.recoveryEnd = sent;
    this.threshold = Math.max(Math.min(this.size, sent - acknowledged) * DECREASE, MINIMUM_SEGMENTS * this.segmentSize);
    this.size = this.threshold;
  }

  timedOut(acknowledged: number, sent: number): void {
    this.lost(acknowledged, sent);
    this.recoveryEnd = sent;
    this.size = this.segmentSize;
  }
}
