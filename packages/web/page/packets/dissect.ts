// A frame as layers of named fields. The views of the wire package decide what is well formed.
import {
  ARP_LENGTH,
  ArpOperation,
  ArpView,
  checksum,
  EthernetView,
  EtherType,
  formatIpv4,
  formatIpv6,
  formatMac,
  ICMP_HEADER_LENGTH,
  IcmpType,
  IcmpView,
  Icmpv6Type,
  Ipv4View,
  Ipv6View,
  readUint16,
  TcpFlag,
  TcpView,
  UDP_HEADER_LENGTH,
  UdpView,
} from "@simlab/wire";
import { plural } from "../format.ts";
import { bgp, dhcp, dns, http, ospf, spanningTree, tftp } from "./applications.ts";
import {
  asHex,
  asIpv4,
  asIpv6,
  asMac,
  type Layer,
  layerOf,
  nameIn,
  numberIn,
  oneOf,
  type Row,
  type Show,
} from "./layer.ts";

const TYPES = { IPv4: EtherType.ipv4, ARP: EtherType.arp, IPv6: EtherType.ipv6, VLAN: EtherType.vlan, LLDP: 0x88cc };
const PROTOCOLS = { ICMP: 1, IGMP: 2, TCP: 6, UDP: 17, GRE: 47, ESP: 50, ICMPv6: 58, OSPF: 89, VRRP: 112 };
const ICMPV6_TYPES = { ...Icmpv6Type, listenerQuery: 130, listenerReport: 143 };
const TCP_OPTIONS = { MSS: 2, windowScale: 3, "SACK permitted": 4, SACK: 5, timestamps: 8 };
const Port = { dns: 53, dhcpServer: 67, tftp: 69, bgp: 179, vxlan: 4789 };
/** Below this, the type field is an IEEE 802.3 length. */
const FIRST_ETHER_TYPE = 0x0600;
const VXLAN_HEADER_LENGTH = 8;
const VLAN_ID = 0x0fff;

type Packet = Ipv4View | Ipv6View;

/** What no decoder has taken. */
const data = (bytes: Uint8Array): Layer[] =>
  bytes.length > 0 ? [layerOf("Data", bytes, plural(bytes.length, "byte"), [])] : [];
const judged =
  (isRight: boolean): Show =>
  (bytes) =>
    `${asHex(bytes)} (${isRight ? "correct" : "wrong"})`;
const isSummed = (bytes: Uint8Array, pseudoSum: number): boolean => checksum(bytes, 0, bytes.length, pseudoSum) === 0;
const portRows: Row[] = [
  ["Source port", 0, 2],
  ["Destination port", 2, 2],
];

function tcpOptions(header: Uint8Array, start: number): Row[] {
  const rows: Row[] = [];
  for (
    let at = start;
    at + 1 < header.length && header[at] !== 0;
    at += header[at] === 1 ? 1 : Math.max(2, header[at + 1])
  ) {
    if (header[at] === 1) continue;
    const name = nameIn(TCP_OPTIONS, header[at]) ?? `kind ${header[at]}`;
    const words = (bytes: Uint8Array): number[] =>
      Array.from({ length: Math.ceil((bytes.length - 2) / 4) }, (_, word) =>
        numberIn(bytes.subarray(2 + 4 * word, 6 + 4 * word)),
      );
    rows.push(["Option", at, header[at + 1], (bytes) => [name, ...words(bytes)].join(" ")]);
  }
  return rows;
}

function tcp({ payload: bytes, pseudoSum }: Packet): Layer[] | undefined {
  const view = TcpView.parse(bytes);
  if (!view) return undefined;
  const { sourcePort, destinationPort, headerLength, payload } = view;
  const header = bytes.subarray(0, headerLength);
  const flags = Object.entries(TcpFlag)
    .flatMap(([name, bit]) => (view.flags & bit ? name.toUpperCase() : []))
    .join(", ");
  const acknowledgment = view.flags & TcpFlag.ack ? ` ack ${view.acknowledgment}` : "";
  const summary = `${sourcePort} → ${destinationPort} [${flags}] seq ${view.sequence}${acknowledgment} win ${view.window} length ${payload.length}`;
  const layer = layerOf("TCP", header, summary, [
    ...portRows,
    ["Sequence number", 4, 4],
    ["Acknowledgment", 8, 4],
    ["Header length", 12, 1, () => `${headerLength}`],
    ["Flags", 13, 1, () => flags],
    ["Window", 14, 2],
    ["Checksum", 16, 2, judged(isSummed(bytes, pseudoSum))],
    ["Urgent pointer", 18, 2],
    ...tcpOptions(header, headerLength - view.options.length),
  ]);
  const inner = [sourcePort, destinationPort].includes(Port.bgp) ? bgp(payload) : http(payload);
  return [layer, ...(inner ?? data(payload))];
}

function vxlan(bytes: Uint8Array): Layer[] | undefined {
  if (bytes.length < VXLAN_HEADER_LENGTH) return undefined;
  const header = bytes.subarray(0, VXLAN_HEADER_LENGTH);
  const layer = layerOf("VXLAN", header, `network ${numberIn(header.subarray(4, 7))}`, [["Network", 4, 3]]);
  return [layer, ...dissect(bytes.subarray(VXLAN_HEADER_LENGTH))];
}

const OVER_UDP = new Map([
  [Port.dns, dns],
  [Port.dhcpServer, dhcp],
  [Port.tftp, tftp],
  [Port.vxlan, vxlan],
]);

function udp({ payload: bytes, pseudoSum }: Packet): Layer[] | undefined {
  const view = UdpView.parse(bytes);
  if (!view) return undefined;
  const { sourcePort, destinationPort, payload } = view;
  const sum: Show = view.checksum === 0 ? () => "none" : judged(isSummed(bytes, pseudoSum));
  const summary = `${sourcePort} → ${destinationPort} length ${payload.length}`;
  const layer = layerOf("UDP", bytes.subarray(0, UDP_HEADER_LENGTH), summary, [
    ...portRows,
    ["Length", 4, 2],
    ["Checksum", 6, 2, sum],
  ]);
  const inner = (OVER_UDP.get(destinationPort) ?? OVER_UDP.get(sourcePort))?.(payload);
  return [layer, ...(inner ?? data(payload))];
}

function icmp({ payload: bytes, pseudoSum, protocol }: Packet): Layer[] | undefined {
  const view = IcmpView.parse(bytes);
  if (!view) return undefined;
  const isV6 = protocol === PROTOCOLS.ICMPv6;
  const types = isV6 ? ICMPV6_TYPES : IcmpType;
  const name = nameIn(types, view.type) ?? `type ${view.type}`;
  const rows: Row[] = [
    ["Type", 0, 1, oneOf(types)],
    ["Code", 1, 1],
    ["Checksum", 2, 2, judged(isSummed(bytes, isV6 ? pseudoSum : 0))],
  ];
  let [summary, length] = [view.code ? `${name}, code ${view.code}` : name, ICMP_HEADER_LENGTH];
  if (name.startsWith("echo")) {
    summary = `${name} id ${view.identifier} seq ${view.sequence}`;
    rows.push(["Identifier", 4, 2], ["Sequence number", 6, 2]);
  } else if (name.startsWith("neighbour") && bytes.length >= 24) {
    [summary, length] = [`${name} for ${formatIpv6(bytes.subarray(8, 24))}`, 24];
    rows.push(["Target", 8, 16, asIpv6]);
  }
  return [layerOf(isV6 ? "ICMPv6" : "ICMP", bytes.subarray(0, length), summary, rows), ...data(bytes.subarray(length))];
}

const OVER_IP = new Map<number, (packet: Packet) => Layer[] | undefined>([
  [PROTOCOLS.ICMP, icmp],
  [PROTOCOLS.ICMPv6, icmp],
  [PROTOCOLS.TCP, tcp],
  [PROTOCOLS.UDP, udp],
  [PROTOCOLS.OSPF, ({ payload }) => ospf(payload)],
]);

function ip(name: string, packet: Packet, ends: [string, string], rows: Row[]): Layer[] {
  const { protocol, isFragment, payload } = packet;
  const inner = isFragment ? undefined : OVER_IP.get(protocol)?.(packet);
  const carried = nameIn(PROTOCOLS, protocol) ?? `protocol ${protocol}`;
  const rest = isFragment ? `, fragment of ${carried} at offset ${packet.fragmentOffset}` : inner ? "" : `, ${carried}`;
  const layer = layerOf(name, packet.bytes.subarray(0, packet.headerLength), ends.join(" → ") + rest, rows);
  return [{ ...layer, ends }, ...(inner ?? data(payload))];
}

function ipv4(bytes: Uint8Array): Layer[] | undefined {
  const view = Ipv4View.parse(bytes);
  if (!view) return undefined;
  const flags = [view.dontFragment && "don't fragment", view.moreFragments && "more fragments"].filter(Boolean);
  return ip(
    "IPv4",
    view,
    [formatIpv4(view.source), formatIpv4(view.destination)],
    [
      ["Header length", 0, 1, () => `${view.headerLength}`],
      ["Type of service", 1, 1, asHex],
      ["Total length", 2, 2],
      ["Identification", 4, 2, asHex],
      ["Flags", 6, 1, () => flags.join(", ") || "none"],
      ["Fragment offset", 6, 2, () => `${view.fragmentOffset}`],
      ["Time to live", 8, 1],
      ["Protocol", 9, 1, oneOf(PROTOCOLS)],
      ["Checksum", 10, 2, judged(view.checksumValid)],
      ["Source", 12, 4, asIpv4],
      ["Destination", 16, 4, asIpv4],
    ],
  );
}

function ipv6(bytes: Uint8Array): Layer[] | undefined {
  const view = Ipv6View.parse(bytes);
  if (!view) return undefined;
  return ip(
    "IPv6",
    view,
    [formatIpv6(view.source), formatIpv6(view.destination)],
    [
      ["Version, class and flow", 0, 4, asHex],
      ["Payload length", 4, 2],
      ["Next header", 6, 1, oneOf(PROTOCOLS)],
      ["Hop limit", 7, 1],
      ["Source", 8, 16, asIpv6],
      ["Destination", 24, 16, asIpv6],
    ],
  );
}

function arp(bytes: Uint8Array): Layer[] | undefined {
  const view = ArpView.parse(bytes);
  if (!view) return undefined;
  const [sender, target] = [view.senderIp, view.targetIp].map(formatIpv4);
  const isRequest = view.operation === ArpOperation.request;
  const summary = isRequest ? `who has ${target}? Tell ${sender}` : `${sender} is at ${formatMac(view.senderMac)}`;
  return [
    layerOf("ARP", bytes.subarray(0, ARP_LENGTH), summary, [
      ["Operation", 6, 2, oneOf(ArpOperation)],
      ["Sender's MAC", 8, 6, asMac],
      ["Sender's IP", 14, 4, asIpv4],
      ["Target's MAC", 18, 6, asMac],
      ["Target's IP", 24, 4, asIpv4],
    ]),
  ];
}

const OVER_ETHERNET = new Map<number, (bytes: Uint8Array) => Layer[] | undefined>([
  [TYPES.IPv4, ipv4],
  [TYPES.IPv6, ipv6],
  [TYPES.ARP, arp],
]);

/** From the outside in. It never throws, whatever the frame holds. */
export function dissect(frame: Uint8Array): Layer[] {
  const view = EthernetView.parse(frame);
  if (!view) return data(frame);
  const { headerLength, etherType, payload } = view;
  const ends: [string, string] = [formatMac(view.source), formatMac(view.destination)];
  const rows: Row[] = [
    ["Destination", 0, 6, asMac],
    ["Source", 6, 6, asMac],
  ];
  for (let at = 12; at < headerLength - 2; at += 4)
    rows.push(["VLAN", at, 4, (tag) => `${readUint16(tag, 2) & VLAN_ID}`]);
  const hasLength = etherType < FIRST_ETHER_TYPE;
  rows.push(hasLength ? ["Length", headerLength - 2, 2] : ["Type", headerLength - 2, 2, oneOf(TYPES, asHex)]);
  const summary = ends.join(" → ") + (view.tagged ? `, VLAN ${view.vlan}` : "");
  const inner = (hasLength ? spanningTree : OVER_ETHERNET.get(etherType))?.(payload);
  return [
    { ...layerOf("Ethernet", frame.subarray(0, headerLength), summary, rows), ends },
    ...(inner ?? data(payload)),
  ];
}

/** A frame's line in a list. */
export function columnsOf(layers: Layer[]): { ends: string[]; protocol: string; summary: string } {
  const top = layers.findLast(({ name }) => name !== "Data");
  return {
    ends: layers.findLast(({ ends }) => ends)?.ends ?? ["", ""],
    protocol: top?.name ?? "",
    summary: top?.value ?? "",
  };
}
