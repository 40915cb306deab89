import { ARP_LENGTH, ArpOperation, ArpView } from "../frames/arp.ts";
import { EthernetView, EtherType } from "../frames/ethernet.ts";
import { ICMP_HEADER_LENGTH, IcmpType, IcmpView, Icmpv6Type } from "../frames/icmp.ts";
import { formatIpv4, IpProtocol, Ipv4View } from "../frames/ipv4.ts";
import { formatIpv6, Ipv6View } from "../frames/ipv6.ts";
import { TCP_HEADER_LENGTH, TcpFlag, TcpView } from "../frames/tcp.ts";
import { UDP_HEADER_LENGTH, UdpView } from "../frames/udp.ts";
import { formatMac } from "../mac.ts";
import { SNAPSHOT_LENGTH } from "./record.ts";

/** Below this, the type field is an IEEE 802.3 length. */
const FIRST_ETHER_TYPE = 0x0600;

/** Whether the first `length` bytes of a part of the frame were captured. */
type IsKnown = (part: Uint8Array, length: number) => boolean;

/**
 * One line about an Ethernet frame, such as `10.0.0.1:4000 > 10.0.0.2:80 TCP [SYN] seq 1 win 64240 length 0`.
 * `originalLength` is for a frame that a capture has cut short.
 */
export function summarizeFrame(captured: Uint8Array, originalLength = captured.length): string {
  // The views want whole packets. Zeros stand in for the rest, and `isKnown` keeps them from being shown.
  const frame = new Uint8Array(Math.max(captured.length, Math.min(originalLength, SNAPSHOT_LENGTH)));
  frame.set(captured);
  const isKnown: IsKnown = (part, length) => part.byteOffset + length <= captured.length;
  const ethernet = EthernetView.parse(frame);
  if (!ethernet || !isKnown(ethernet.payload, 0)) return `incomplete Ethernet header, length ${captured.length}`;
  return (
    (ethernet.tagged ? `vlan ${ethernet.vlan} ` : "") + (describeNetwork(ethernet, isKnown) ?? describeLink(ethernet))
  );
}

function describeLink({ source, destination, etherType, payload }: EthernetView): string {
  const type = etherType < FIRST_ETHER_TYPE ? "802.3" : `type 0x${etherType.toString(16).padStart(4, "0")}`;
  return `${formatMac(source)} > ${formatMac(destination)} ${type} length ${payload.length}`;
}

function describeNetwork({ etherType, payload }: EthernetView, isKnown: IsKnown): string | undefined {
  if (etherType === EtherType.arp && isKnown(payload, ARP_LENGTH)) return describeArp(ArpView.parse(payload));
  const packet =
    etherType === EtherType.ipv4 ? Ipv4View.parse(payload) : etherType === EtherType.ipv6 && Ipv6View.parse(payload);
  return packet && isKnown(packet.payload, 0) ? describeIp(packet, isKnown) : undefined;
}

function describeArp(arp: ArpView | undefined): string | undefined {
  if (arp?.operation === ArpOperation.request) {
    return `ARP who has ${formatIpv4(arp.targetIp)}? Tell ${formatIpv4(arp.senderIp)}`;
  }
  if (arp?.operation !== ArpOperation.reply) return undefined;
  return `ARP ${formatIpv4(arp.senderIp)} is at ${formatMac(arp.senderMac)}`;
}

function describeIp(packet: Ipv4View | Ipv6View, isKnown: IsKnown): string {
  const [source, destination] = [packet.source, packet.destination].map((address) =>
    typeof address === "number" ? formatIpv4(address) : formatIpv6(address),
  );
  const { protocol, payload } = packet;
  const hosts = `${source} > ${destination}`;
  if (packet.isFragment) {
    return `${hosts} fragment of protocol ${protocol} offset ${packet.fragmentOffset} length ${payload.length}`;
  }
  const ends = (ports: TcpView | UdpView): string =>
    `${endpoint(source, ports.sourcePort)} > ${endpoint(destination, ports.destinationPort)}`;
  const tcp = protocol === IpProtocol.tcp && isKnown(payload, TCP_HEADER_LENGTH) && TcpView.parse(payload);
  if (tcp) return `${ends(tcp)} ${describeTcp(tcp)}`;
  const udp = protocol === IpProtocol.udp && isKnown(payload, UDP_HEADER_LENGTH) && UdpView.parse(payload);
  if (udp) return `${ends(udp)} UDP length ${udp.payload.length}`;
  const icmp = isKnown(payload, ICMP_HEADER_LENGTH) && IcmpView.parse(payload);
  if (icmp && protocol === IpProtocol.icmp) return `${hosts} ICMP ${describeIcmp(icmp, IcmpType)}`;
  if (icmp && protocol === IpProtocol.icmpv6) return `${hosts} ICMPv6 ${describeIcmp(icmp, Icmpv6Type)}`;
  return `${hosts} protocol ${protocol} length ${payload.length}`;
}

function endpoint(address: string, port: number): string {
  return address.includes(":") ? `[${address}]:${port}` : `${address}:${port}`;
}

function describeTcp(tcp: TcpView): string {
  const flags = Object.entries(TcpFlag).flatMap(([name, bit]) => (tcp.flags & bit ? [name.toUpperCase()] : []));
  const acknowledgment = tcp.flags & TcpFlag.ack ? ` ack ${tcp.acknowledgment}` : "";
  return `TCP [${flags.join(",")}] seq ${tcp.sequence}${acknowledgment} win ${tcp.window} length ${tcp.payload.length}`;
}

function describeIcmp(icmp: IcmpView, types: Record<string, number>): string {
  const name = Object.keys(types).find((key) => types[key] === icmp.type);
  const words = name?.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`) ?? `type ${icmp.type}`;
  if (name?.startsWith("echo")) return `${words} id ${icmp.identifier} seq ${icmp.sequence}`;
  return icmp.code === 0 ? words : `${words} code ${icmp.code}`;
}
