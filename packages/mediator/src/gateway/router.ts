import { checksum, formatIpv4, IcmpType, IcmpView, IpProtocol, type Ipv4View, TcpView, UdpView } from "@simlab/wire";
import type { Logger } from "pino";
import { DHCP_SERVER_PORT } from "./dhcp/server.ts";
import { answerEcho, errorReporter, IcmpError } from "./ip/icmp.ts";
import type { Network } from "./ip/network.ts";
import { isUnicast, type Subnet } from "./ip/subnet.ts";
import type { Udp } from "./ip/udp.ts";
import { Limit } from "./limits.ts";
import { PingNat } from "./nat/ping-nat.ts";
import { hostAddressFor } from "./nat/policy.ts";
import type { HostSockets } from "./nat/relay.ts";
import { connectOut } from "./nat/tcp-nat.ts";
import { UdpNat } from "./nat/udp-nat.ts";
import type { Opening } from "./tcp/handshake.ts";
import type { Tcp } from "./tcp/tcp.ts";

export interface RouterParts {
  readonly network: Network;
  readonly tcp: Tcp;
  readonly udp: Udp;
  readonly sockets: HostSockets;
  readonly log: Logger;
  /** Undefined if NAT is off. */
  readonly allow: readonly Subnet[] | undefined;
}

/** Takes each packet to one of the gateway's own services, or through NAT, or refuses it. */
export class Router {
  /** The gateway's own TCP services, by port. */
  readonly listeners = new Map<number, Opening>();
  readonly udpNat: UdpNat;
  readonly pingNat: PingNat;
  private refusalLogged = false;

  constructor(private readonly parts: RouterParts) {
    this.udpNat = new UdpNat(parts.network, parts.udp);
    this.pingNat = new PingNat(parts.network, parts.log);
  }

  receive(packet: Ipv4View): void {
    const { network } = this.parts;
    const { protocol, destination } = packet;
    if (network.isBroadcast(destination) || !isUnicast(destination)) {
      if (protocol === IpProtocol.udp) this.receiveUdp(packet, true);
    } else if (protocol === IpProtocol.tcp) this.receiveTcp(packet);
    else if (protocol === IpProtocol.udp) this.receiveUdp(packet, false);
    else if (protocol === IpProtocol.icmp) this.receiveIcmp(packet);
    else this.refuse(packet, "unknown-protocol", IcmpError.protocolUnreachable);
  }

  private receiveTcp(packet: Ipv4View): void {
    const { network, tcp, sockets } = this.parts;
    const segment = TcpView.parse(packet.payload);
    if (!this.isSound(segment, packet.pseudoSum)) return;
    const local = { address: packet.destination, port: segment.destinationPort };
    const handshake = tcp.receive(segment, local, { address: packet.source, port: segment.sourcePort });
    if (!handshake) return;
    const own = local.address === network.address;
    handshake.opening = own ? this.listeners.get(local.port) : undefined;
    if (handshake.opening) {
      handshake.proceed();
      return;
    }
    const address = this.route(packet);
    if (address === undefined) {
      if (own) handshake.destroy();
      else handshake.abandon();
    } else if (sockets.count >= Limit.tcpConnections) {
      network.drop("flow-limit");
      handshake.destroy();
    } else {
      connectOut(handshake, { address, port: local.port }, sockets, errorReporter(network, packet));
    }
  }

  private receiveUdp(packet: Ipv4View, broadcast: boolean): void {
    const { network, udp } = this.parts;
    const datagram = UdpView.parse(packet.payload);
    if (datagram?.checksum !== 0 && !this.isSound(datagram, packet.pseudoSum)) return;
    const { sourcePort, destinationPort: port, payload } = datagram;
    const from = { address: packet.source, port: sourcePort };
    const own = packet.destination === network.address;
    const handler = own || (broadcast && port === DHCP_SERVER_PORT) ? udp.handler(port) : undefined;
    if (handler || broadcast) {
      handler?.(payload, from);
      return;
    }
    const address = port === 0 ? undefined : this.route(packet);
    if (address !== undefined) {
      this.udpNat.send(payload, from, { address: packet.destination, port }, address, errorReporter(network, packet));
    } else if (own || port === 0) {
      errorReporter(network, packet)(IcmpError.portUnreachable);
    }
  }

  private receiveIcmp(packet: Ipv4View): void {
    const { network } = this.parts;
    const message = IcmpView.parse(packet.payload);
    if (!this.isSound(message, 0) || message.type !== IcmpType.echoRequest) return;
    if (packet.destination === network.address) {
      answerEcho(network, packet);
      return;
    }
    const address = this.route(packet);
    if (address !== undefined) this.pingNat.send(packet, address, errorReporter(network, packet));
  }

  /**
   * The address that the host is to contact for this packet. If there is none, the guest has been told why, unless the
   * packet was for the gateway itself: then the port is simply closed, which each protocol says in its own way.
   */
  private route(packet: Ipv4View): number | undefined {
    const { network, allow, log } = this.parts;
    const { destination } = packet;
    const address = allow && hostAddressFor(destination, network.subnet, allow);
    if (destination === network.address) {
      if (address === undefined) network.drop("refused");
      return address;
    }
    if (!allow) this.refuse(packet, "no-route", IcmpError.networkUnreachable);
    else if (packet.ttl <= 1) this.refuse(packet, "ttl-expired", IcmpError.timeExceeded);
    else if (address !== undefined) return address;
    else {
      log[this.refusalLogged ? "debug" : "warn"](`NAT refuses ${formatIpv4(destination)}; see gateway.allow`);
      this.refusalLogged = true;
      this.refuse(packet, "refused", IcmpError.prohibited);
    }
    return undefined;
  }

  private refuse(packet: Ipv4View, cause: string, error: IcmpError): void {
    this.parts.network.drop(cause);
    errorReporter(this.parts.network, packet)(error);
  }

  private isSound<View extends { bytes: Uint8Array }>(view: View | undefined, pseudoSum: number): view is View {
    const sound = view !== undefined && checksum(view.bytes, 0, view.bytes.length, pseudoSum) === 0;
    if (!sound) this.parts.network.drop(view ? "bad-checksum" : "malformed");
    return sound;
  }
}
