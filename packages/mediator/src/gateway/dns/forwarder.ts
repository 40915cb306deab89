import { createSocket } from "node:dgram";
import { Resolver } from "node:dns";
import { connect, isIP } from "node:net";
import { type Clock, SECOND } from "../../clock.ts";
import { Limit } from "../limits.ts";
import { DNS_PORT, firstMessage, isResponseTo, ResponseCode, responseCode, withLength } from "./message.ts";

/** For each server. Below the five seconds that resolvers wait, so that a second server gets its turn. */
const TIMEOUT = 2 * SECOND;
const NEXT_SERVER_CODES: readonly number[] = [ResponseCode.serverFailure, ResponseCode.refused];

export type Transport = "udp" | "tcp";

export interface NameServer {
  readonly host: string;
  readonly port: number;
}

/** The servers of the host's resolver. They are read for each query, since a laptop's change with its network. */
export function hostNameServers(): NameServer[] {
  return new Resolver().getServers().map((text) => {
    const withPort = isIP(text) ? null : /^\[?(.*?)\]?:(\d+)$/.exec(text);
    return withPort ? { host: withPort[1], port: Number(withPort[2]) } : { host: text, port: DNS_PORT };
  });
}

type Finish = (response?: Uint8Array) => void;

/** Each sends one query to one server, and returns the function that closes its socket. */
const EXCHANGES: Record<Transport, (query: Uint8Array, server: NameServer, finish: Finish) => () => void> = {
  udp(query, { host, port }, finish) {
    const socket = createSocket(isIP(host) === 6 ? "udp6" : "udp4");
    socket.on("error", () => finish());
    socket.on("message", (message) => isResponseTo(query, message) && finish(message));
    socket.on("connect", () => socket.send(query, (error) => error && finish()));
    socket.connect(port, host);
    return () => socket.close();
  },
  tcp(query, { host, port }, finish) {
    const socket = connect(port, host);
    let stream = Buffer.alloc(0);
    socket.on("error", () => finish());
    socket.on("end", () => finish());
    socket.on("data", (data) => {
      stream = Buffer.concat([stream, data]);
      const message = firstMessage(stream);
      if (message) finish(isResponseTo(query, message) ? message : undefined);
    });
    socket.write(withLength(query));
    return () => socket.destroy();
  },
};

/** Passes queries and responses on byte for byte, so that every record type and extension works. */
export class Forwarder {
  private readonly cancellers = new Set<() => void>();

  constructor(
    private readonly clock: Clock,
    private readonly servers: () => readonly NameServer[],
  ) {}

  /** Asks each server in turn. `finish` gets no response if none could answer, or if too many queries are waiting. */
  forward(query: Uint8Array, transport: Transport, finish: Finish): void {
    const servers = this.cancellers.size < Limit.dnsQueries ? this.servers() : [];
    const ask = (index: number, lastResponse?: Uint8Array): void => {
      if (index === servers.length) {
        finish(lastResponse);
        return;
      }
      this.exchange(query, transport, servers[index], (response) => {
        if (response && !NEXT_SERVER_CODES.includes(responseCode(response))) finish(response);
        else ask(index + 1, response ?? lastResponse);
      });
    };
    ask(0);
  }

  close(): void {
    for (const cancel of this.cancellers) cancel();
  }

  private exchange(query: Uint8Array, transport: Transport, server: NameServer, finish: Finish): void {
    const cancel = (): void => {
      this.cancellers.delete(cancel);
      timer.cancel();
      closeSocket();
    };
    const finishOnce: Finish = (response) => {
      if (!this.cancellers.has(cancel)) return;
      cancel();
      finish(response);
    };
    const timer = this.clock.after(TIMEOUT, finishOnce);
    const closeSocket = EXCHANGES[transport](query, server, finishOnce);
    this.cancellers.add(cancel);
  }
}
