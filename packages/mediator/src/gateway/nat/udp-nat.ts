import { createSocket, type Socket } from "node:dgram";
import { buildIpv4, formatIpv4, IpProtocol, Ipv4View } from "@simlab/wire";
import { errorCode } from "../../host/libc.ts";
import { type Bounce, type BouncingSocket, openBouncingSocket } from "../../host/udp-socket.ts";
import { errorReporter, IcmpError } from "../ip/icmp.ts";
import type { Network } from "../ip/network.ts";
import { type Endpoint, endpointKey } from "../ip/subnet.ts";
import { buildDatagram, type Udp } from "../ip/udp.ts";
import { Limit } from "../limits.ts";
import { type Flow, Flows } from "./flows.ts";
import { ROUTING_ERRORS } from "./tcp-nat.ts";

const PEERS_PER_FLOW = 1024;
const QUEUED_DATAGRAMS = 256;

interface UdpFlow extends Flow {
  readonly socket: Socket;
  /** Where the host can report ICMP errors, datagrams go out through this. */
  readonly bouncing: BouncingSocket | undefined;
  /** From each address that the host has sent to, to the address that the guest knows it by. */
  readonly peers: Map<string, number>;
}

/** Sends a copy of `payload` from a host socket, unless that is congested. */
export function sendFromHost(
  network: Network,
  socket: Socket,
  payload: Uint8Array,
  to: { address: string; port: number },
  failed?: (code: string) => void,
): void {
  if (socket.getSendQueueCount() >= QUEUED_DATAGRAMS) {
    network.drop("queue-full");
    return;
  }
  socket.send(Buffer.from(payload), to.port, to.address, (error: NodeJS.ErrnoException | null) => {
    if (!error) return;
    network.drop("host-error");
    failed?.(error.code ?? "");
  });
}

/**
 * Each port of a guest gets one host socket, whatever it sends to, and hears from any port of an address that it has
 * sent to (RFC 4787: endpoint-independent mapping, address-dependent filtering). TFTP and STUN need both.
 */
export class UdpNat {
  readonly flows: Flows<number, UdpFlow>;

  constructor(
    private readonly network: Network,
    private readonly udp: Udp,
  ) {
    this.flows = new Flows(network.clock, Limit.udpFlows);
  }

  send(
    payload: Uint8Array,
    guest: Endpoint,
    destination: Endpoint,
    hostAddress: number,
    report: (error: IcmpError) => void,
  ): void {
    const key = endpointKey(guest);
    const { socket, bouncing, peers } = this.flows.use(key) ?? this.flows.add(key, this.open(key, guest));
    const address = formatIpv4(hostAddress);
    const [oldest] = peers.keys();
    if (!peers.delete(address) && peers.size >= PEERS_PER_FLOW) peers.delete(oldest);
    peers.set(address, destination.address);
    const failed = (code = ""): void => {
      const error = ROUTING_ERRORS[code];
      if (error) report(error);
    };
    try {
      if (bouncing) bouncing.send(payload, hostAddress, destination.port);
      else sendFromHost(this.network, socket, payload, { address, port: destination.port }, failed);
    } catch (error) {
      this.network.drop(errorCode(error) === "EAGAIN" ? "queue-full" : "host-error");
      failed(errorCode(error));
    }
  }

  private open(key: number, guest: Endpoint): UdpFlow {
    const peers = new Map<string, number>();
    const bouncing = openBouncingSocket((bounce) =>
      this.passBounce(bounce, guest, peers.get(formatIpv4(bounce.address))),
    );
    const socket = bouncing?.socket ?? createSocket("udp4");
    socket.on("error", () => {
      if (bouncing) return;
      this.network.drop("host-error");
      this.flows.remove(key);
    });
    socket.on("message", (message, from) => {
      const address = peers.get(from.address);
      if (address === undefined) this.network.drop("unsolicited");
      else if (this.flows.use(key)) this.udp.send({ address, port: from.port }, guest, message);
    });
    return { socket, bouncing, peers, close: () => socket.close() };
  }

  /** `address` is what the guest knows the bounced datagram's destination by. */
  private passBounce({ type, code, port, payload }: Bounce, guest: Endpoint, address: number | undefined): void {
    const error = Object.values(IcmpError).find((known) => known[0] === type && known[1] === code);
    if (!error || address === undefined) return;
    const header = { source: guest.address, destination: address, protocol: IpProtocol.udp };
    const quoted = Ipv4View.parse(buildIpv4(header, buildDatagram(guest, { address, port }, payload)));
    if (quoted) errorReporter(this.network, quoted, error === IcmpError.portUnreachable ? address : undefined)(error);
  }
}
