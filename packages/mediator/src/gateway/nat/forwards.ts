import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer, isIP } from "node:net";
import { UDP_HEADER_LENGTH } from "@simlab/wire";
import { DEFAULT_BIND, type Forward } from "../../config/forward.ts";
import type { Network } from "../ip/network.ts";
import { MAXIMUM_IP_PAYLOAD } from "../ip/reassembly.ts";
import { type Endpoint, endpointKey, parseSubnet } from "../ip/subnet.ts";
import type { Udp } from "../ip/udp.ts";
import { Limit } from "../limits.ts";
import type { Tcp } from "../tcp/tcp.ts";
import { type Flow, Flows } from "./flows.ts";
import { type HostSockets, relay, reset } from "./relay.ts";
import { sendFromHost } from "./udp-nat.ts";

const CAUSES: Readonly<Record<string, string | undefined>> = {
  EADDRINUSE: "it is in use. Choose another port",
  EACCES: "it needs privileges. Choose a port from 1024 up",
  EADDRNOTAVAIL: "this host does not have that address",
};

/** Listens on host ports and passes what arrives to guests, which see it come from the gateway's address. */
export class Forwards {
  private readonly listeners: { close(): unknown }[] = [];
  private readonly clients: Flows<string, Flow & { readonly port: number }>;

  constructor(
    private readonly network: Network,
    private readonly tcp: Tcp,
    private readonly udp: Udp,
    private readonly sockets: HostSockets,
  ) {
    this.clients = new Flows(network.clock, Limit.udpFlows);
  }

  async open({ bind = DEFAULT_BIND, hostPort, guestIp, guestPort, protocol }: Forward): Promise<void> {
    const guest = { address: parseSubnet(guestIp).address, port: guestPort };
    const listener = protocol === "tcp" ? this.listenTcp(bind, hostPort, guest) : this.listenUdp(bind, hostPort, guest);
    this.listeners.push(listener);
    try {
      await once(listener, "listening");
    } catch (error) {
      const { code = "", message } = error as NodeJS.ErrnoException;
      throw new Error(`cannot forward ${protocol} port ${hostPort} of ${bind}: ${CAUSES[code] ?? message}`);
    }
    listener.on("error", () => this.network.drop("host-error"));
  }

  close(): void {
    this.clients.close();
    for (const listener of this.listeners.splice(0)) listener.close();
  }

  private listenTcp(host: string, port: number, guest: Endpoint): NodeJS.EventEmitter & { close(): unknown } {
    const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
      this.sockets.add(socket);
      const handshake = this.tcp.connect(guest, {
        serve: (connection) => relay(socket, connection),
        failed: () => reset(socket),
      });
      socket.once("error", () => handshake?.destroy());
    });
    server.maxConnections = Limit.tcpConnections;
    return server.listen({ host, port });
  }

  private listenUdp(host: string, hostPort: number, guest: Endpoint): NodeJS.EventEmitter & { close(): unknown } {
    const { network, udp, clients } = this;
    const socket = createSocket(isIP(host) === 6 ? "udp6" : "udp4", (message, client) => {
      // Port 0 cannot be answered, and the longest datagrams of IPv6 do not fit IPv4.
      if (client.port === 0 || message.length > MAXIMUM_IP_PAYLOAD - UDP_HEADER_LENGTH) return;
      const key = `${host} ${hostPort} ${client.address} ${client.port}`;
      const answer = (payload: Uint8Array, from: Endpoint): void => {
        if (endpointKey(from) === endpointKey(guest) && clients.use(key))
          sendFromHost(network, socket, payload, client);
      };
      const known = clients.use(key);
      const port = known?.port ?? udp.bindEphemeral(answer);
      if (port === undefined) return;
      if (!known) clients.add(key, { port, close: () => udp.unbind(port) });
      udp.reply(port, guest, message);
    });
    return socket.bind(hostPort, host);
  }
}
