import { TcpView } from "@simlab/wire";
import { MILLISECOND } from "../../clock.ts";
import { Network } from "../ip/network.ts";
import { parseSubnet } from "../ip/subnet.ts";
import { Tcp } from "../tcp/tcp.ts";
import { labDomain } from "./rig.ts";

export const ONE_WAY = 5 * MILLISECOND;

/** An application that keeps what it gets. While `reading` is false it lets the window close. */
export function application() {
  const chunks = [];
  const self = {
    reading: true,
    length: 0,
    events: [],
    connection: undefined,
    received: () => Buffer.concat(chunks),
    failed: () => self.events.push("failed"),
    serve(connection) {
      self.connection = connection;
      return {
        data(bytes) {
          chunks.push(Buffer.from(bytes));
          self.length += bytes.length;
          if (self.reading) connection.release(bytes.length);
        },
        end: () => self.events.push("end"),
        reset: () => self.events.push("reset"),
      };
    },
  };
  return self;
}

/**
 * Two of our TCP stacks on lab time. `wire.fate(segment, sender)` gives the delay of each copy of a segment that
 * arrives: none for a loss, two for a duplicate.
 */
export function tcpPair(options = {}) {
  const rig = labDomain(options);
  const wire = { fate: () => [ONE_WAY] };
  const [client, server] = [application(), application()];
  const stack = (address, peer) => {
    const network = new Network(rig.domain, parseSubnet(address), ({ source, destination, payload }) => {
      const segment = TcpView.parse(Uint8Array.from(payload));
      const ends = [
        { address: destination, port: segment.destinationPort },
        { address: source, port: segment.sourcePort },
      ];
      for (const delay of wire.fate(segment, peer)) {
        rig.clock.after(delay, () => {
          const handshake = tcp.receive(segment, ...ends);
          if (handshake) handshake.opening = server;
          handshake?.proceed();
        });
      }
    });
    const tcp = new Tcp(network, 1);
    return tcp;
  };
  const stacks = [stack("10.0.0.1/24", server), stack("10.0.0.2/24", client)];
  const connect = () => stacks[0].connect({ address: parseSubnet("10.0.0.2").address, port: 80 }, client);
  /** Runs until `done`, and returns the lab time that it took. */
  const until = (done) => {
    const start = rig.clock.now();
    while (!done()) {
      if (!rig.clock.first) throw new Error("the connection has stalled");
      rig.clock.fire(rig.clock.first);
    }
    return rig.clock.now() - start;
  };
  const establish = () => {
    connect();
    until(() => client.connection && server.connection);
  };
  return { ...rig, wire, client, server, stacks, connect, establish, until };
}
