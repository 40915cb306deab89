import { ArpOperation, ArpView } from "../frames/arp.ts";
import { EthernetView, EtherType } from "../frames/ethernet.ts";
import { IcmpType, IcmpView, Icmpv6Type } from "../frames/icmp.ts";
import { formatIpv4, IpProtocol, Ipv4View } from "../frames/ipv4.ts";
import { formatIpv6, Ipv6View } from "../frames/ipv6.ts";
import { TcpFlag, TcpView } from "../frames/tcp.ts";
import { UdpView } from "../frames/udp.ts";
import { formatMac } from "../mac.ts";

/** Below this, the type field is an IEEE 802.3 length. */
const FIRST_ETHER_TYPE = 0x0600;

/** One line about an Ethernet frame, such as `10.0.0.1:4000 > 10.0.0.2:80 TCP [SYN] seq 1 win 64240 length 0`. */
export function summarizeFrame(frame: Uint8Array): string {
  const ethernet = EthernetView.parse(frame);
  if (!ethernet) return `incomplete Ethernet header, length ${frame.length}`;
  return (ethernet.tagged ? `vlan ${ethernet.vlan} ` : "") + (describeNetwork(ethernet) ?? describeLink(ethernet));
}

function describeLink({ source, destination, etherType, payload }: EthernetView): string {
  const type = etherType < FIRST_ETHER_TYPE ? "802.3" : `type 0x${etherType.toString(16).padStart(4, "0")}`;
  return `${formatMac(source)} > ${formatMac(destination)} ${type} length ${payload.length}`;
}

function describeNetwork({ etherType, payload }: EthernetView): string | undefined {
  if (etherType === EtherType.arp) return describeArp(ArpView.parse(payload));
  const ipv4 = etherType === EtherType.ipv4 && Ipv4View.parse(payload);
  if (ipv4) return describeIp(ipv4, formatIpv4(ipv4.source), formatIpv4(ipv4.destination));
  const ipv6 = etherType === EtherType.ipv6 && Ipv6View.parse(payload);
  return ipv6 ? describeIp(ipv6, formatIpv6(ipv6.source), formatIpv6(ipv6.destination)) : undefined;
}

function describeArp(arp: ArpView | undefined): string | undefined {
  if (arp?.operation === ArpOperation.request) {
    return `ARP who has ${formatIpv4(arp.targetIp)}? Tell ${formatIpv4(arp.senderIp)}`;
  }
  if (arp?.operation !== ArpOperation.reply) return undefined;
  return `ARP ${formatIpv4(arp.senderIp)} is at ${formatMac(arp.senderMac)}`;
}

function describeIp(packet: Ipv4View | Ipv6View, source: string, destination: string): string {
  const { protocol, payload } = packet;
  const hosts = `${source} > ${destination}`;
  if (packet.isFragment) {
    return `${hosts} fragment of protocol ${protocol} offset ${packet.fragmentOffset} length ${payload.length}`;
  }
  const ends = (ports: TcpView | UdpView): string =>
    `${endpoint(source, ports.sourcePort)} > ${endpoint(destination, ports.destinationPort)}`;
  const tcp = protocol === IpProtocol.tcp && TcpView.parse(payload);
  if (tcp) return `${ends(tcp)} ${describeTcp(tcp)}`;
  const udp = protocol === IpProtocol.udp && UdpView.parse(payload);
  if (udp) return `${ends(udp)} UDP length ${udp.payload.length}`;
  const icmp = IcmpView.parse(payload);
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
