import { createHash } from "node:crypto";
import { TcpFlag, type TcpView } from "@simlab/wire";
import { MICROSECOND, SECOND } from "../../clock.ts";
import type { Network } from "../ip/network.ts";
import { type Endpoint, endpointKey } from "../ip/subnet.ts";
import { nextEphemeralPort } from "../ip/udp.ts";
import { Limit } from "../limits.ts";
import { Connection } from "./connection.ts";
import { Handshake, type HandshakeOwner, type Opening, sendReset } from "./handshake.ts";

const TIME_WAIT = 60 * SECOND;
/** RFC 6528: initial sequence numbers advance by one in this time. */
const SEQUENCE_TICK = 4 * MICROSECOND;
const CONTROL_FLAGS = TcpFlag.syn | TcpFlag.ack | TcpFlag.rst | TcpFlag.fin;

const keyOf = (local: Endpoint, guest: Endpoint): string =>
  `${local.address | 0} ${guest.address | 0} ${(local.port << 16) | guest.port}`;

/** Every TCP connection that the gateway has with guests, whichever address it plays in them. */
export class Tcp {
  private readonly open = new Map<string, Handshake | Connection>();
  /** Closed connections that still acknowledge a repeated FIN, oldest first. */
  private readonly lingering = new Map<string, { connection: Connection; until: number }>();
  private ephemeralPort = 0;

  constructor(
    private readonly network: Network,
    private readonly seed: number,
  ) {}

  get count(): number {
    return this.open.size;
  }

  /** Returns a handshake, for the caller to take up or refuse, if the segment asks for a new connection. */
  receive(segment: TcpView, local: Endpoint, guest: Endpoint): Handshake | undefined {
    const key = keyOf(local, guest);
    const existing = this.open.get(key);
    if ((segment.flags & CONTROL_FLAGS) !== TcpFlag.syn) {
      const receiver = existing ?? this.lingeringConnection(key);
      if (receiver) receiver.receive(segment);
      else sendReset(this.network, local, guest, segment);
      return undefined;
    }
    const knownOrigin = existing instanceof Connection ? existing.terms.guestOrigin : existing?.guestOrigin;
    if (knownOrigin === (segment.sequence + 1) >>> 0) {
      existing?.receive(segment);
      return undefined;
    }
    // Another SYN for the same ports: the guest has restarted, and the old connection is dead.
    existing?.destroy();
    const handshake = this.begin(local, guest, segment);
    if (!handshake) sendReset(this.network, local, guest, segment);
    return handshake;
  }

  /** Connects to a guest from the gateway's own address. */
  connect(guest: Endpoint, opening: Opening): Handshake | undefined {
    let local: Endpoint;
    do {
      this.ephemeralPort = nextEphemeralPort(this.ephemeralPort);
      local = { address: this.network.address, port: this.ephemeralPort };
    } while (this.open.has(keyOf(local, guest)));
    const handshake = this.begin(local, guest);
    if (!handshake) {
      opening.failed?.();
      return undefined;
    }
    handshake.opening = opening;
    handshake.proceed();
    return handshake;
  }

  close(): void {
    for (const entry of this.open.values()) entry.destroy();
  }

  private begin(local: Endpoint, guest: Endpoint, guestSyn?: TcpView): Handshake | undefined {
    if (this.open.size >= Limit.tcpConnections) {
      this.network.drop("flow-limit");
      return undefined;
    }
    const key = keyOf(local, guest);
    const owner: HandshakeOwner = {
      abandoned: () => this.open.delete(key),
      established: (terms, opening) => {
        const connection: Connection = new Connection(this.network, terms, opening.serve, (cleanly) => {
          this.open.delete(key);
          if (cleanly) this.linger(key, connection);
        });
        this.open.set(key, connection);
        return connection;
      },
    };
    const ends = { local, guest, localOrigin: this.initialSequence(local, guest) };
    const handshake = new Handshake(this.network, owner, ends, guestSyn);
    this.lingering.delete(key);
    this.open.set(key, handshake);
    return handshake;
  }

  private initialSequence(local: Endpoint, guest: Endpoint): number {
    const hash = createHash("sha256").update(`${this.seed} ${endpointKey(local)} ${endpointKey(guest)}`);
    return (hash.digest().readUInt32BE() + Math.floor(this.network.clock.now() / SEQUENCE_TICK)) >>> 0;
  }

  private linger(key: string, connection: Connection): void {
    const now = this.network.clock.now();
    for (const [oldKey, { until }] of this.lingering) {
      if (until > now && this.lingering.size < Limit.tcpConnections) break;
      this.lingering.delete(oldKey);
    }
    this.lingering.set(key, { connection, until: now + TIME_WAIT });
  }

  private lingeringConnection(key: string): Connection | undefined {
    const entry = this.lingering.get(key);
    return entry && entry.until > this.network.clock.now() ? entry.connection : undefined;
  }
}
