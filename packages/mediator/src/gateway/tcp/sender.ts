import { TcpFlag } from "@simlab/wire";
import type { Clock } from "../../clock.ts";
import { Deadline } from "../deadline.ts";
import type { Range } from "../ranges.ts";
import { ByteQueue } from "./byte-queue.ts";
import { CongestionWindow } from "./congestion.ts";
import type { RoundTrip } from "./round-trip.ts";
import { REORDERING_TOLERANCE, Scoreboard, type SentSegment } from "./scoreboard.ts";

/** About eight minutes of silence. */
const MAXIMUM_TIMEOUTS = 15;
const UNANSWERED_WINDOW_PROBES = 5;

export interface SenderLink {
  transmit(position: number, flags: number, payload?: Uint8Array): void;
  giveUp(): void;
}

export interface Acknowledgment {
  position: number;
  window: number;
  /** As positions. */
  sackBlocks: readonly Range[] | undefined;
  /** The segment carries nothing else. */
  bare: boolean;
}

/** The sending half of a connection: flow control, congestion control and every kind of retransmission. */
export class Sender {
  /** Positions in the stream. */
  acknowledged = 0;
  sent = 0;
  private ended = false;
  private finSent = false;
  /** Duplicate acknowledgments from a peer without SACK. Each means that one segment has left the network. */
  private duplicates = 0;
  private timeouts = 0;
  private probed = false;
  private readonly queue = new ByteQueue();
  private readonly scoreboard: Scoreboard;
  private readonly congestion: CongestionWindow;
  private readonly timer: Deadline;

  constructor(
    private readonly clock: Clock,
    private readonly link: SenderLink,
    private readonly roundTrip: RoundTrip,
    private readonly peer: { readonly segmentSize: number; readonly sack: boolean; window: number },
  ) {
    this.scoreboard = new Scoreboard(roundTrip);
    this.congestion = new CongestionWindow(peer.segmentSize, roundTrip);
    this.timer = new Deadline(clock, () => this.expire());
  }

  /** Bytes that were written and are not yet acknowledged. */
  get buffered(): number {
    return this.queue.length + this.sent - this.acknowledged;
  }

  /** The peer has acknowledged everything, the FIN included. */
  get finished(): boolean {
    return this.finSent && this.acknowledged === this.sent;
  }

  write(data: Uint8Array): void {
    this.queue.push(data);
    this.pump();
  }

  end(): void {
    this.ended = true;
    this.pump();
  }

  stop(): void {
    this.timer.clear();
  }

  acknowledge({ position, window, sackBlocks, bare }: Acknowledgment): void {
    if (position < this.acknowledged) return;
    const { scoreboard, congestion, peer } = this;
    const now = this.clock.now();
    const advance = position - this.acknowledged;
    const arrivedBefore = scoreboard.bytes.arrived;
    const duplicate = advance === 0 && bare && window === peer.window && position < this.sent;
    const reopened = peer.window === 0 && window > 0;
    peer.window = window;
    this.acknowledged = position;
    const segments = advance > 0 ? scoreboard.acknowledge(position, now) : 0;
    for (const block of sackBlocks ?? []) scoreboard.acknowledgeSelectively(block, now);
    congestion.delivered(advance, position);

    if (!peer.sack) this.countDuplicates(duplicate, segments);
    else if (scoreboard.bytes.arrived > 0 && scoreboard.findLosses(REORDERING_TOLERANCE))
      congestion.lost(position, this.sent);

    // A peer that answers with a closed window is alive, however long it stays closed.
    if (window === 0) this.timeouts = Math.min(this.timeouts, MAXIMUM_TIMEOUTS - UNANSWERED_WINDOW_PROBES);
    const progress = advance > 0 || reopened || scoreboard.bytes.arrived > arrivedBefore;
    if (progress) {
      this.timeouts = 0;
      this.probed = false;
    }
    this.pump(progress);
  }

  /** Fast retransmit and recovery for a peer without SACK (NewReno, RFC 6582). */
  private countDuplicates(duplicate: boolean, segmentsAcknowledged: number): void {
    const { scoreboard, congestion, acknowledged } = this;
    const [first] = scoreboard.segments;
    const recovering = congestion.recovering(acknowledged);
    if (duplicate) this.duplicates = Math.min(this.duplicates + 1, scoreboard.segments.length - 1);
    else if (segmentsAcknowledged > 0)
      this.duplicates = recovering ? Math.max(0, this.duplicates - segmentsAcknowledged + 1) : 0;
    const lost = recovering ? segmentsAcknowledged > 0 : this.duplicates >= REORDERING_TOLERANCE;
    if (lost && first?.transmissions === 1) {
      congestion.lost(acknowledged, this.sent);
      this.transmit(first);
    }
  }

  private pump(restartTimer = false): void {
    const { scoreboard, congestion, peer, timer } = this;
    const now = this.clock.now();
    const wasIdle = this.sent === this.acknowledged;
    const hole = scoreboard.firstLost();
    // The peer can deliver nothing until the first hole is filled, so that does not wait for the congestion window.
    if (hole?.start === this.acknowledged) this.transmit(hole, now);
    while (scoreboard.bytes.flying - this.duplicates * peer.segmentSize < congestion.size) {
      const segment = scoreboard.firstLost() ?? this.nextSegment();
      if (!segment) break;
      this.transmit(segment, now);
    }
    const flying = this.sent > this.acknowledged;
    if (this.buffered === 0) timer.clear();
    else if (restartTimer || !timer.pending || (wasIdle && flying)) {
      timer.set(flying && !this.probed ? this.roundTrip.probeDelay : this.roundTrip.timeout(this.timeouts));
    }
  }

  private nextSegment(): SentSegment | undefined {
    const { queue, peer } = this;
    const wanted = Math.min(queue.length, peer.segmentSize);
    const length = Math.max(0, Math.min(wanted, this.acknowledged + peer.window - this.sent));
    // Rather than fill a sliver of window, wait for the acknowledgments that will widen it.
    if (length < wanted && (length === 0 || this.sent > this.acknowledged)) return undefined;
    const fin = this.ended && !this.finSent && length === queue.length;
    if (length === 0 && !fin) return undefined;
    const segment = this.scoreboard.add(this.sent, queue.take(length), fin);
    this.finSent = fin;
    this.sent = segment.end;
    return segment;
  }

  private transmit(segment: SentSegment, now = this.clock.now()): void {
    this.scoreboard.transmitted(segment, now);
    const last = this.queue.length === 0 && segment.end === this.sent;
    this.link.transmit(segment.start, (segment.fin ? TcpFlag.fin : 0) | (last ? TcpFlag.psh : 0), segment.payload);
  }

  private expire(): void {
    const { scoreboard } = this;
    const flying = this.sent > this.acknowledged;
    if (flying && !this.probed) {
      this.probeForLoss();
    } else if (++this.timeouts > MAXIMUM_TIMEOUTS) {
      this.link.giveUp();
      return;
    } else if (flying) {
      // The peer may have discarded even what it reported (RFC 2018, 8).
      for (const segment of scoreboard.segments) scoreboard.mark(segment, "lost");
      this.duplicates = 0;
      this.congestion.timedOut(this.acknowledged, this.sent);
    } else {
      // A zero-window probe: an old sequence number makes the peer state its window again.
      this.link.transmit(this.acknowledged - 1, 0);
    }
    this.pump(true);
  }

  /** When too few segments follow a loss to reveal it, this saves waiting for the full timeout. */
  private probeForLoss(): void {
    const { scoreboard } = this;
    this.probed = true;
    if (scoreboard.findLosses(1)) {
      this.congestion.lost(this.acknowledged, this.sent);
      return;
    }
    const probe = this.peer.sack ? scoreboard.segments.findLast(({ state }) => state !== "arrived") : undefined;
    this.transmit(probe ?? scoreboard.segments[0]);
  }
}
