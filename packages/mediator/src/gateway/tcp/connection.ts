import { TCP_HEADER_LENGTH, TcpFlag, type TcpView } from "@simlab/wire";
import { guardedClock, SECOND } from "../../clock.ts";
import { Deadline } from "../deadline.ts";
import type { Network } from "../ip/network.ts";
import type { Endpoint } from "../ip/subnet.ts";
import { Limit } from "../limits.ts";
import type { Range } from "../ranges.ts";
import { Receiver } from "./receiver.ts";
import type { RoundTrip } from "./round-trip.ts";
import { parseOptions, positionOf, sendSegment } from "./segment.ts";
import { Sender } from "./sender.ts";

export const UNSCALED_WINDOW = 0xffff;
/** Lets the window field cover the whole receive buffer. */
export const WINDOW_SCALE = Math.ceil(Math.log2(Limit.tcpBufferBytes / UNSCALED_WINDOW));

/** Segments that arrive together share an acknowledgment, up to this many. */
const SEGMENTS_PER_ACKNOWLEDGMENT = 16;
const KEEPALIVE = { idle: 600 * SECOND, interval: 60 * SECOND, probes: 5 };
const ABORT_GRACE = 2 * SECOND;

/** What the handshake settled. `local` is the end that the gateway plays, and `guest` the other. */
export interface Terms {
  readonly local: Endpoint;
  readonly guest: Endpoint;
  /** The sequence numbers of each side's first byte. */
  readonly localOrigin: number;
  readonly guestOrigin: number;
  readonly segmentSize: number;
  readonly sack: boolean;
  /** Undefined if the guest does not scale windows; then neither do we. */
  readonly guestScale: number | undefined;
  readonly guestWindow: number;
  readonly roundTrip: RoundTrip;
}

/** The application at the gateway's end of a connection. */
export interface TcpHandler {
  /** The bytes are borrowed, and narrow the guest's window until they are given to `release`. */
  data(bytes: Uint8Array): void;
  /** The guest will send no more. */
  end(): void;
  /** There is room again after `write` returned false. */
  drain?(): void;
  /** The guest reset the connection or stopped answering, or the gateway is closing. */
  reset?(): void;
}

/** An established TCP connection with a guest. */
export class Connection {
  private readonly handler: TcpHandler;
  private readonly sender: Sender;
  private readonly receiver: Receiver;
  private readonly localScale: number;
  private readonly keepalive: Deadline;
  private readonly acknowledgmentDue: Deadline;
  private readonly abortDue: Deadline;
  private state: "open" | "aborting" | "closed" = "open";
  private unacknowledgedSegments = 0;
  private advertisedEdge = UNSCALED_WINDOW;
  private keepaliveProbes = 0;
  private writerWaiting = false;

  constructor(
    private readonly network: Network,
    readonly terms: Terms,
    serve: (connection: Connection) => TcpHandler,
    private readonly closed: (cleanly: boolean) => void,
  ) {
    const clock = guardedClock(network.clock, (error) => this.fail(error));
    const scaled = terms.guestScale !== undefined;
    this.localScale = scaled ? WINDOW_SCALE : 0;
    this.receiver = new Receiver(scaled ? Limit.tcpBufferBytes : UNSCALED_WINDOW, (data) => {
      if (this.state === "open") this.handler.data(data);
    });
    this.sender = new Sender(
      clock,
      { transmit: (position, flags, payload) => this.transmit(position, flags, payload), giveUp: () => this.destroy() },
      terms.roundTrip,
      { segmentSize: terms.segmentSize, sack: terms.sack, window: terms.guestWindow },
    );
    this.keepalive = new Deadline(clock, () => this.probeIdleGuest());
    this.keepalive.set(KEEPALIVE.idle);
    this.acknowledgmentDue = new Deadline(clock, () => this.unacknowledgedSegments > 0 && this.acknowledge());
    this.abortDue = new Deadline(clock, () => this.destroy());
    this.handler = serve(this);
  }

  /** Keeps `data`. Returns false when the writer should wait for `drain`. */
  write(data: Uint8Array): boolean {
    if (this.state === "open") this.guard(() => this.sender.write(data));
    this.writerWaiting = this.sender.buffered >= Limit.tcpBufferBytes;
    return !this.writerWaiting;
  }

  /** Closes our direction only. */
  end(): void {
    if (this.state === "open") this.guard(() => this.sender.end());
  }

  /** Reopens the window by `count` bytes that `data` was given. */
  release(count: number): void {
    const { receiver } = this;
    receiver.held -= count;
    // Tell the guest only when that at least doubles what it may send, and is worth a segment (RFC 9293, 3.8.6.2.2).
    const remaining = this.advertisedEdge - receiver.next;
    const worthwhile = receiver.window >= Math.max(2 * remaining, 2 * this.terms.segmentSize);
    if (worthwhile && !receiver.finished) this.acknowledgeSoon();
  }

  /** Resets the connection, after a short while for what was written: often the other end's last words. */
  abort(): void {
    if (this.state !== "open") return;
    this.state = "aborting";
    if (this.sender.buffered === 0) this.destroy();
    else this.abortDue.set(ABORT_GRACE);
  }

  /** Resets the connection at once. */
  destroy(): void {
    if (this.state === "closed") return;
    this.transmit(this.sender.sent, TcpFlag.rst);
    this.close(false);
  }

  receive(segment: TcpView): void {
    this.guard(() => this.process(segment));
  }

  private guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.fail(error);
    }
  }

  /** After an unexpected exception the stream may have a gap. Both ends must learn of that, and by a reset. */
  private fail(error: unknown): void {
    this.network.fault(error);
    this.destroy();
  }

  private process(segment: TcpView): void {
    const { flags, payload } = segment;
    const { receiver, sender, terms } = this;
    const position = positionOf(segment.sequence, terms.guestOrigin, receiver.next);
    const inWindow = position >= receiver.next && position <= receiver.next + receiver.window;
    if (flags & TcpFlag.rst) {
      // RFC 5961, 3.2: only an exact reset counts. A guest that means it answers our acknowledgment with one.
      if (position === receiver.next) this.close(false);
      else if (inWindow) this.acknowledge();
      return;
    }
    const acknowledged = positionOf(segment.acknowledgment, terms.localOrigin, sender.acknowledged);
    const fin = (flags & TcpFlag.fin) !== 0;
    const bare = payload.length === 0 && !fin;
    if (this.state === "closed") {
      // The guest repeats itself if our last acknowledgment was lost.
      if (!bare) this.acknowledge();
      return;
    }
    if (flags & TcpFlag.syn || !(flags & TcpFlag.ack) || acknowledged > sender.sent) {
      this.acknowledge();
      return;
    }
    this.keepalive.set(KEEPALIVE.idle);
    this.keepaliveProbes = 0;
    const window = segment.window * 2 ** (terms.guestScale ?? 0);
    sender.acknowledge({ position: acknowledged, window, sackBlocks: this.sackBlocksOf(segment), bare });
    if (!bare) this.receiveData(position, payload, fin);
    else if (position < receiver.next && !this.finished) this.acknowledge();
    this.settle();
  }

  private get finished(): boolean {
    return this.sender.finished && this.receiver.finished;
  }

  private sackBlocksOf(segment: TcpView): Range[] | undefined {
    if (!this.terms.sack || segment.headerLength === TCP_HEADER_LENGTH) return undefined;
    const place = (sequence: number): number => positionOf(sequence, this.terms.localOrigin, this.sender.acknowledged);
    return parseOptions(segment.options).sackBlocks?.map(({ start, end }) => ({
      start: place(start),
      end: place(end),
    }));
  }

  private receiveData(position: number, payload: Uint8Array, fin: boolean): void {
    const { receiver } = this;
    const wasFinished = receiver.finished;
    const expected = receiver.accept(position, payload, fin);
    if (this.state === "closed") return;
    if (expected && !fin && this.unacknowledgedSegments + 1 < SEGMENTS_PER_ACKNOWLEDGMENT) this.acknowledgeSoon();
    else this.acknowledge();
    if (receiver.finished && !wasFinished && this.state === "open") this.handler.end();
  }

  private settle(): void {
    const { buffered } = this.sender;
    if (this.state === "closed") return;
    if (this.finished) this.close(true);
    else if (this.state === "aborting" && buffered === 0) this.destroy();
    else if (this.writerWaiting && buffered < Limit.tcpBufferBytes) {
      this.writerWaiting = false;
      this.handler.drain?.();
    }
  }

  private acknowledgeSoon(): void {
    if (this.state === "closed") return;
    this.unacknowledgedSegments++;
    if (!this.acknowledgmentDue.pending) this.acknowledgmentDue.set(0);
  }

  private acknowledge(): void {
    this.transmit(this.sender.sent, 0);
  }

  private transmit(position: number, flags: number, payload?: Uint8Array): void {
    const { receiver, terms } = this;
    const window = receiver.window >> this.localScale;
    const onWire = ({ start, end }: Range): Range => ({
      start: terms.guestOrigin + start,
      end: terms.guestOrigin + end,
    });
    // Data segments are cut to fill the MTU, so only bare ones have room for SACK blocks.
    const selective = terms.sack && receiver.hasHoles && !payload;
    this.unacknowledgedSegments = 0;
    this.advertisedEdge = receiver.next + (window << this.localScale);
    sendSegment(this.network, terms.local, terms.guest, {
      flags: flags | TcpFlag.ack,
      sequence: terms.localOrigin + position,
      acknowledgment: terms.guestOrigin + receiver.next,
      window,
      options: selective ? { sackBlocks: receiver.sackBlocks().map(onWire) } : undefined,
      payload,
    });
  }

  /** Without this, a guest that was switched off would hold a host socket for ever. */
  private probeIdleGuest(): void {
    if (this.keepaliveProbes++ === KEEPALIVE.probes) {
      this.destroy();
      return;
    }
    this.keepalive.set(KEEPALIVE.interval);
    this.transmit(this.sender.acknowledged - 1, 0);
  }

  private close(cleanly: boolean): void {
    if (this.state === "closed") return;
    this.state = "closed";
    this.sender.stop();
    for (const deadline of [this.keepalive, this.acknowledgmentDue, this.abortDue]) deadline.clear();
    this.closed(cleanly);
    if (!cleanly) this.handler.reset?.();
  }
}
