import type { Range } from "../ranges.ts";
import type { RoundTrip } from "./round-trip.ts";

/** A segment counts as lost once one that was sent this many places after it has arrived. */
export const REORDERING_TOLERANCE = 3;

/** A segment that has been sent and is not yet acknowledged. */
export interface SentSegment {
  start: number;
  /** A FIN takes up one position. */
  readonly end: number;
  payload: Uint8Array;
  readonly fin: boolean;
  state: "flying" | "lost" | "arrived";
  /** The place of its latest transmission among all of the connection's. */
  order: number;
  sentAt: number;
  transmissions: number;
}

/**
 * Knows the fate of each unacknowledged segment. Losses are judged by the order of transmission, as in RACK (RFC 8985),
 * rather than by sequence number, so that a lost retransmission is found as quickly as any other loss.
 */
export class Scoreboard {
  /** In stream order. */
  readonly segments: SentSegment[] = [];
  readonly bytes = { flying: 0, lost: 0, arrived: 0 };
  private transmissions = 0;
  private latestArrival = 0;

  constructor(private readonly roundTrip: RoundTrip) {}

  /** Takes a new segment, which is then owed a transmission just as a lost one is. */
  add(start: number, payload: Uint8Array, fin: boolean): SentSegment {
    const end = start + payload.length + (fin ? 1 : 0);
    const segment: SentSegment = { start, end, payload, fin, state: "lost", order: 0, sentAt: 0, transmissions: 0 };
    this.segments.push(segment);
    this.bytes.lost += end - start;
    return segment;
  }

  transmitted(segment: SentSegment, now: number): void {
    this.mark(segment, "flying");
    segment.order = ++this.transmissions;
    segment.sentAt = now;
    segment.transmissions++;
  }

  firstLost(): SentSegment | undefined {
    return this.bytes.lost > 0 ? this.segments.find(({ state }) => state === "lost") : undefined;
  }

  /** Forgets everything before `position`, and returns how many whole segments that was. */
  acknowledge(position: number, now: number): number {
    const { segments, bytes } = this;
    let count = 0;
    let timed: SentSegment | undefined;
    let ambiguous = false;
    for (; count < segments.length && segments[count].end <= position; count++) {
      const segment = segments[count];
      ambiguous ||= segment.transmissions > 1;
      if (segment.state !== "arrived") timed = this.noteArrival(segment, now);
      bytes[segment.state] -= segment.end - segment.start;
    }
    segments.splice(0, count);
    // Karn's rule: an acknowledgment that a retransmission may have caused says nothing of the round trip.
    if (timed && !ambiguous) this.roundTrip.sample(now - timed.sentAt);
    const [partial] = segments;
    if (partial && partial.start < position) {
      bytes[partial.state] -= position - partial.start;
      partial.payload = partial.payload.subarray(position - partial.start);
      partial.start = position;
    }
    return count;
  }

  acknowledgeSelectively({ start, end }: Range, now: number): void {
    for (const segment of this.segments) {
      if (segment.end > end) break;
      if (segment.start >= start && segment.state !== "arrived") this.mark(this.noteArrival(segment, now), "arrived");
    }
  }

  /** Marks as lost what has been overtaken by `tolerance` places, and says whether there was any. */
  findLosses(tolerance: number): boolean {
    const before = this.bytes.lost;
    for (const segment of this.segments) {
      if (segment.state === "flying" && segment.order + tolerance <= this.latestArrival) this.mark(segment, "lost");
    }
    return this.bytes.lost > before;
  }

  mark(segment: SentSegment, state: SentSegment["state"]): void {
    this.bytes[segment.state] -= segment.end - segment.start;
    this.bytes[state] += segment.end - segment.start;
    segment.state = state;
  }

  private noteArrival(segment: SentSegment, now: number): SentSegment {
    // An answer faster than any round trip is to an earlier transmission.
    const latest = segment.transmissions === 1 || now - segment.sentAt >= this.roundTrip.minimum;
    if (latest) this.latestArrival = Math.max(this.latestArrival, segment.order);
    return segment;
  }
}
