import { IPV4_HEADER_LENGTH, TCP_HEADER_LENGTH, TcpFlag, type TcpView } from "@simlab/wire";
import { Deadline } from "../deadline.ts";
import type { Network } from "../ip/network.ts";
import type { Endpoint } from "../ip/subnet.ts";
import { type Connection, type TcpHandler, type Terms, UNSCALED_WINDOW, WINDOW_SCALE } from "./connection.ts";
import { RoundTrip } from "./round-trip.ts";
import { parseOptions, sendSegment, type TcpOptions } from "./segment.ts";

const DEFAULT_SEGMENT_SIZE = 536;
/** Smaller offers are raised to this, as Linux does: each segment costs memory. */
const MINIMUM_SEGMENT_SIZE = 48;
const SYN_TRANSMISSIONS = 6;

/** What an application does with a connection that is being opened. Exactly one of the two is called. */
export interface Opening {
  serve(connection: Connection): TcpHandler;
  failed?(): void;
}

export interface HandshakeOwner {
  established(terms: Terms, opening: Opening): Connection;
  abandoned(): void;
}

/** Answers a segment that belongs to no connection (RFC 9293, 3.10.7.1). */
export function sendReset(network: Network, local: Endpoint, guest: Endpoint, segment: TcpView): void {
  const { flags, sequence, acknowledgment, payload } = segment;
  if (flags & TcpFlag.rst) return;
  const length = payload.length + (flags & TcpFlag.syn ? 1 : 0) + (flags & TcpFlag.fin ? 1 : 0);
  const reset =
    flags & TcpFlag.ack
      ? { flags: TcpFlag.rst, sequence: acknowledgment, acknowledgment: 0 }
      : { flags: TcpFlag.rst | TcpFlag.ack, sequence: 0, acknowledgment: sequence + length };
  sendSegment(network, local, guest, { ...reset, window: 0 });
}

/**
 * Opens a connection from either side. A guest's SYN stays unanswered until `proceed`, so that the guest's connect()
 * succeeds or fails just as the host's does.
 */
export class Handshake {
  /** Set by the application before it proceeds. */
  opening: Opening | undefined;
  private offer: { readonly origin: number; readonly options: TcpOptions } | undefined;
  private readonly roundTrip = new RoundTrip();
  private readonly retry: Deadline;
  private transmissions = 0;
  private sentAt = 0;
  private over = false;

  constructor(
    private readonly network: Network,
    private readonly owner: HandshakeOwner,
    private readonly ends: Pick<Terms, "local" | "guest" | "localOrigin">,
    guestSyn?: TcpView,
  ) {
    if (guestSyn) this.readOffer(guestSyn);
    this.retry = new Deadline(network.clock, () => this.proceed());
  }

  get guestOrigin(): number | undefined {
    return this.offer?.origin;
  }

  get answered(): boolean {
    return this.transmissions > 0;
  }

  /** Sends our SYN, which also accepts the guest's if that came first. */
  proceed(): void {
    if (this.over) return;
    if (this.transmissions === SYN_TRANSMISSIONS) {
      this.destroy();
      return;
    }
    this.retry.set(this.roundTrip.timeout(this.transmissions));
    this.sendSyn();
    this.transmissions++;
  }

  /** Refuses the connection with a reset. */
  destroy(): void {
    if (this.offer && !this.over) this.send(TcpFlag.rst, this.ends.localOrigin);
    this.abandon();
  }

  /** Gives up in silence. */
  abandon(): void {
    if (this.over) return;
    this.stop();
    this.owner.abandoned();
    this.opening?.failed?.();
  }

  receive(segment: TcpView): void {
    const { flags } = segment;
    const answersOurSyn = this.answered && segment.acknowledgment === this.ends.localOrigin;
    if (flags & TcpFlag.rst) {
      if (this.offer ? segment.sequence === this.offer.origin : answersOurSyn) this.abandon();
    } else if (!(flags & TcpFlag.ack)) {
      if (flags & TcpFlag.syn && this.answered) this.sendSyn();
    } else if (!answersOurSyn) {
      sendReset(this.network, this.ends.local, this.ends.guest, segment);
    } else {
      if (!this.offer && flags & TcpFlag.syn) this.readOffer(segment);
      this.complete(segment);
    }
  }

  private complete(segment: TcpView): void {
    const { offer, opening, roundTrip } = this;
    if (!offer || !opening) return;
    this.stop();
    if (this.transmissions === 1) roundTrip.sample(this.network.clock.now() - this.sentAt);
    const { maximumSegmentSize = DEFAULT_SEGMENT_SIZE, windowScale, sackPermitted = false } = offer.options;
    const terms: Terms = {
      ...this.ends,
      guestOrigin: offer.origin,
      segmentSize: Math.min(Math.max(maximumSegmentSize, MINIMUM_SEGMENT_SIZE), this.segmentSize),
      sack: sackPermitted,
      guestScale: windowScale,
      guestWindow: segment.window,
      roundTrip,
    };
    // The connection acknowledges a SYN, and takes the window and any data of an ACK.
    this.owner.established(terms, opening).receive(segment);
  }

  private get segmentSize(): number {
    return this.network.mtu - IPV4_HEADER_LENGTH - TCP_HEADER_LENGTH;
  }

  private readOffer(syn: TcpView): void {
    this.offer = { origin: (syn.sequence + 1) >>> 0, options: parseOptions(syn.options) };
  }

  private sendSyn(): void {
    const offered = this.offer?.options;
    this.sentAt = this.network.clock.now();
    this.send(TcpFlag.syn, this.ends.localOrigin - 1, {
      maximumSegmentSize: this.segmentSize,
      windowScale: offered && offered.windowScale === undefined ? undefined : WINDOW_SCALE,
      sackPermitted: offered ? offered.sackPermitted : true,
    });
  }

  private send(flags: number, sequence: number, options?: TcpOptions): void {
    sendSegment(this.network, this.ends.local, this.ends.guest, {
      flags: flags | (this.offer ? TcpFlag.ack : 0),
      sequence,
      acknowledgment: this.offer?.origin ?? 0,
      window: UNSCALED_WINDOW,
      options,
    });
  }

  private stop(): void {
    this.over = true;
    this.retry.clear();
  }
}
