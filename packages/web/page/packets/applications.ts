// The protocols above TCP, UDP, IP and LLC that labs are most often about. Each gives undefined for bytes that are not its own.
import { readUint16, readUint32 } from "@simlab/wire";
import {
  asHex,
  asIpv4,
  asIpv6,
  asMac,
  asText,
  type Layer,
  layerOf,
  nameIn,
  numberIn,
  oneOf,
  type Row,
  type Show,
} from "./layer.ts";

const DNS_TYPES = { A: 1, NS: 2, CNAME: 5, SOA: 6, PTR: 12, MX: 15, TXT: 16, AAAA: 28, SRV: 33, ANY: 255 };
const DNS_CODES = { formatError: 1, serverFailure: 2, noSuchName: 3, notImplemented: 4, refused: 5 };
const DNS_POINTER = 0xc0;
const MOST_LABELS = 128;
const MOST_RECORDS = 64;

/** A name, and the offset behind it (RFC 1035, 4.1.4). */
function dnsName(bytes: Uint8Array, start: number): [string, number] {
  const labels: string[] = [];
  let [at, end] = [start, 0];
  for (let steps = 0; steps < MOST_LABELS && bytes[at] > 0; steps++) {
    if (bytes[at] >= DNS_POINTER) {
      end ||= at + 2;
      at = ((bytes[at] - DNS_POINTER) << 8) | bytes[at + 1];
    } else {
      labels.push(asText(bytes.subarray(at + 1, at + 1 + bytes[at])));
      at += 1 + bytes[at];
    }
  }
  return [labels.join(".") || ".", end || at + 1];
}

function dnsValue(bytes: Uint8Array, type: number, start: number, length: number): string {
  const value = bytes.subarray(start, start + length);
  if (type === DNS_TYPES.A && value.length === 4) return asIpv4(value);
  if (type === DNS_TYPES.AAAA && value.length === 16) return asIpv6(value);
  return [DNS_TYPES.NS, DNS_TYPES.CNAME, DNS_TYPES.PTR].includes(type) ? dnsName(bytes, start)[0] : `${length} bytes`;
}

export function dns(bytes: Uint8Array): Layer[] | undefined {
  if (bytes.length < 12) return undefined;
  const [questions, answers] = [readUint16(bytes, 4), readUint16(bytes, 6)];
  const words = [bytes[2] & 0x80 ? "response" : "query", nameIn(DNS_CODES, bytes[3] & 0xf)];
  const rows: Row[] = [
    ["Identifier", 0, 2, asHex],
    ["Flags", 2, 2, asHex],
  ];
  for (let [index, at] = [0, 12]; index < Math.min(questions + answers, MOST_RECORDS); index++) {
    const [name, behind] = dnsName(bytes, at);
    const isQuestion = index < questions;
    const fixedEnd = behind + (isQuestion ? 4 : 10);
    if (fixedEnd > bytes.length) break;
    const type = readUint16(bytes, behind);
    const length = isQuestion ? 0 : readUint16(bytes, behind + 8);
    const value = isQuestion ? undefined : dnsValue(bytes, type, fixedEnd, length);
    const subject = `${nameIn(DNS_TYPES, type) ?? `type ${type}`} ${name}`;
    rows.push([
      isQuestion ? "Question" : "Answer",
      at,
      fixedEnd + length - at,
      () => (value ? `${subject} is ${value}` : subject),
    ]);
    words.push(value ?? subject);
    at = fixedEnd + length;
  }
  return [layerOf("DNS", bytes, words.filter(Boolean).join(" "), rows)];
}

const DHCP_COOKIE = { offset: 236, value: 0x63825363 };
const DHCP_TYPES = { discover: 1, offer: 2, request: 3, decline: 4, ack: 5, nak: 6, release: 7, inform: 8 };
const DhcpOption = { pad: 0, type: 53, end: 255 };
const asNumber: Show = (bytes) => `${numberIn(bytes)}`;
const firstIpv4: Show = (bytes) => (bytes.length >= 4 ? asIpv4(bytes) : asHex(bytes));
const DHCP_OPTIONS: Record<number, [string, Show]> = {
  1: ["Subnet mask", firstIpv4],
  3: ["Router", firstIpv4],
  6: ["DNS server", firstIpv4],
  12: ["Host name", asText],
  15: ["Domain name", asText],
  50: ["Requested address", firstIpv4],
  51: ["Lease time", asNumber],
  53: ["Message type", oneOf(DHCP_TYPES)],
  54: ["Server", firstIpv4],
  58: ["Renewal time", asNumber],
  59: ["Rebinding time", asNumber],
  60: ["Vendor class", asText],
  67: ["Boot file", asText],
};

export function dhcp(bytes: Uint8Array): Layer[] | undefined {
  const first = DHCP_COOKIE.offset + 4;
  if (bytes.length < first || readUint32(bytes, DHCP_COOKIE.offset) !== DHCP_COOKIE.value) return undefined;
  const rows: Row[] = [
    ["Transaction", 4, 4, asHex],
    ["Client's address", 12, 4, asIpv4],
    ["Your address", 16, 4, asIpv4],
    ["Next server", 20, 4, asIpv4],
    ["Relay", 24, 4, asIpv4],
    ["Client's MAC", 28, 6, asMac],
  ];
  let type = "BOOTP";
  for (let at = first; at + 1 < bytes.length && bytes[at] !== DhcpOption.end; at += bytes[at] ? 2 + bytes[at + 1] : 1) {
    if (bytes[at] === DhcpOption.pad) continue;
    if (bytes[at] === DhcpOption.type) type = nameIn(DHCP_TYPES, bytes[at + 2]) ?? type;
    const [name, show] = DHCP_OPTIONS[bytes[at]] ?? [`Option ${bytes[at]}`, asHex];
    rows.push([name, at, 2 + bytes[at + 1], (option) => show(option.subarray(2))]);
  }
  const given = readUint32(bytes, 16) ? ` ${asIpv4(bytes.subarray(16))}` : "";
  return [layerOf("DHCP", bytes, type + given, rows)];
}

const TFTP_REQUESTS = { read: 1, write: 2 };

/** Only requests, since a transfer goes on between ports of its own. */
export function tftp(bytes: Uint8Array): Layer[] | undefined {
  const [request, end] = [nameIn(TFTP_REQUESTS, numberIn(bytes.subarray(0, 2))), bytes.indexOf(0, 2)];
  if (!request || end < 0) return undefined;
  const rows: Row[] = [
    ["Request", 0, 2, oneOf(TFTP_REQUESTS)],
    ["File", 2, end - 2, asText],
  ];
  return [layerOf("TFTP", bytes, `${request} ${asText(bytes.subarray(2, end))}`, rows)];
}

const HTTP_START = /^(HTTP\/1\.\d \d|(GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH|CONNECT) \S)/;
const [RETURN, LINE_END_LENGTH] = [0x0d, 2];

/** The head of a message, where a segment starts with one. */
export function http(bytes: Uint8Array): Layer[] | undefined {
  if (!HTTP_START.test(asText(bytes.subarray(0, 16)))) return undefined;
  const rows: Row[] = [];
  for (let at = 0, end = bytes.indexOf(RETURN); end > at; end = bytes.indexOf(RETURN, at)) {
    rows.push([at === 0 ? "Start" : "Header", at, end - at, asText]);
    at = end + LINE_END_LENGTH;
  }
  return rows.length > 0 ? [layerOf("HTTP", bytes, asText(bytes.subarray(0, rows[0][2])), rows)] : undefined;
}

const BGP_TYPES = { open: 1, update: 2, notification: 3, keepalive: 4, routeRefresh: 5 };
const BGP_HEADER_LENGTH = 19;
const BGP_OPEN: Row[] = [
  ["Version", 19, 1],
  ["Autonomous system", 20, 2],
  ["Hold time", 22, 2],
  ["Identifier", 24, 4, asIpv4],
];

/** A layer for each message that starts in the segment. */
export function bgp(bytes: Uint8Array): Layer[] | undefined {
  if (bytes.length < BGP_HEADER_LENGTH || bytes.subarray(0, 16).some((byte) => byte !== 0xff)) return undefined;
  const message = bytes.subarray(0, Math.max(BGP_HEADER_LENGTH, readUint16(bytes, 16)));
  const type = nameIn(BGP_TYPES, bytes[18]) ?? `type ${bytes[18]}`;
  const rows: Row[] = [["Length", 16, 2], ["Type", 18, 1, oneOf(BGP_TYPES)], ...(type === "open" ? BGP_OPEN : [])];
  return [layerOf("BGP", message, type, rows), ...(bgp(bytes.subarray(message.length)) ?? [])];
}

const OSPF_TYPES = { hello: 1, databaseDescription: 2, linkStateRequest: 3, linkStateUpdate: 4, linkStateAck: 5 };
const OSPF_2_HELLO: Row[] = [
  ["Network mask", 24, 4, asIpv4],
  ["Hello interval", 28, 2],
  ["Priority", 31, 1],
  ["Dead interval", 32, 4],
  ["Designated router", 36, 4, asIpv4],
  ["Backup router", 40, 4, asIpv4],
];

export function ospf(bytes: Uint8Array): Layer[] | undefined {
  const type = nameIn(OSPF_TYPES, bytes[1]);
  if (bytes.length < 16 || !type) return undefined;
  const rows: Row[] = [
    ["Version", 0, 1],
    ["Type", 1, 1, oneOf(OSPF_TYPES)],
    ["Length", 2, 2],
    ["Router", 4, 4, asIpv4],
    ["Area", 8, 4, asIpv4],
  ];
  if (type === "hello" && bytes[0] === 2) {
    rows.push(...OSPF_2_HELLO);
    const end = Math.min(readUint16(bytes, 2), bytes.length);
    for (let at = 44; at < end; at += 4) rows.push(["Neighbour", at, 4, asIpv4]);
  }
  return [layerOf("OSPF", bytes, `${type} from ${asIpv4(bytes.subarray(4))}`, rows)];
}

const SPANNING_TREE_LLC = 0x424203;
const TOPOLOGY_CHANGE = 0x80;
const asBridge: Show = (bytes) => `${readUint16(bytes, 0)}/${asMac(bytes.subarray(2))}`;

/** With its LLC header. */
export function spanningTree(bytes: Uint8Array): Layer[] | undefined {
  if (numberIn(bytes.subarray(0, 3)) !== SPANNING_TREE_LLC) return undefined;
  if (bytes[6] === TOPOLOGY_CHANGE || bytes.length < 38) return [layerOf("STP", bytes, "topology change", [])];
  return [
    layerOf("STP", bytes, `root ${asBridge(bytes.subarray(8))} cost ${readUint32(bytes, 16)}`, [
      ["Version", 5, 1],
      ["Flags", 7, 1, asHex],
      ["Root", 8, 8, asBridge],
      ["Cost to the root", 16, 4],
      ["Bridge", 20, 8, asBridge],
      ["Port", 28, 2, asHex],
    ]),
  ];
}
