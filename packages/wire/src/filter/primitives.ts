// Primitives that name an address, a port or a protocol: `[protocol] [direction] [kind] id`.
import ipaddr from "ipaddr.js";
import type { Header, Layers, Protocol } from "./layers.ts";
import {
  ETHER_TYPE_NAMES,
  IP_PROTOCOL_NAMES,
  IP_PROTOCOLS,
  PORT_NAMES,
  TCP_PORT_NAMES,
  UDP_PORT_NAMES,
} from "./names.ts";
import { all, any, bytesAre, load, type Predicate } from "./predicates.ts";
import type { Tokens } from "./tokens.ts";

export const KINDS = ["host", "net", "port", "portrange", "proto"] as const;
export type Direction = "src" | "dst" | "either" | "both";

export interface Qualifiers {
  readonly protocol?: Protocol;
  readonly direction: Direction;
  readonly kind: (typeof KINDS)[number];
}

/** Offsets of the source and the destination address in each header. */
const ADDRESS_OFFSETS = { ether: [6, 0], ip: [12, 16], arp: [14, 24], rarp: [14, 24], ip6: [8, 24] } as const;
const MAXIMUM_PORT = 0xffff;

/** Parses the id that follows `qualifiers`. */
export function parseId(tokens: Tokens, layers: Layers, qualifiers: Qualifiers): Predicate {
  if (qualifiers.kind === "proto") return protocolNumber(tokens, layers, qualifiers);
  if (qualifiers.kind === "port" || qualifiers.kind === "portrange") return ports(tokens, layers, qualifiers);
  return qualifiers.protocol === "ether" ? macAddress(tokens, qualifiers) : ipAddress(tokens, layers, qualifiers);
}

function directed(direction: Direction, [source, destination]: Predicate[]): Predicate {
  return { src: source, dst: destination, either: any(source, destination), both: all(source, destination) }[direction];
}

/** The protocols, of those that have such an id, that the qualifiers leave. */
function narrow<Name extends Protocol>(tokens: Tokens, { protocol }: Qualifiers, what: string, names: Name[]): Name[] {
  const left = names.filter((name) => protocol === undefined || name === protocol);
  if (left.length === 0) tokens.fail(`"${protocol}" has no ${what}. Join the two conditions with "and"`);
  return left;
}

function protocolNumber(tokens: Tokens, layers: Layers, qualifiers: Qualifiers): Predicate {
  if (qualifiers.protocol === "ether") return layers.etherType(tokens.number("an EtherType", 0xffff, ETHER_TYPE_NAMES));
  const versions = narrow(tokens, qualifiers, "protocol number", ["ip", "ip6"]);
  const number = tokens.number("an IP protocol", 0xff, IP_PROTOCOL_NAMES);
  return any(
    ...versions.map((version) => (version === "ip" ? layers.ipv4Protocol(number) : layers.ipv6Protocol(number))),
  );
}

function ports(tokens: Tokens, layers: Layers, qualifiers: Qualifiers): Predicate {
  const { text } = tokens.peek();
  const named = TCP_PORT_NAMES.has(text) ? "tcp" : UDP_PORT_NAMES.has(text) ? "udp" : undefined;
  const protocols = narrow(
    tokens,
    qualifiers,
    named ? `port ${text}` : "ports",
    named ? [named] : ["tcp", "udp", "sctp"],
  );
  const first = tokens.number("a port", MAXIMUM_PORT, PORT_NAMES);
  const last = qualifiers.kind === "portrange" && tokens.accept("-") ? tokens.number("a port", MAXIMUM_PORT) : first;
  const [low, high] = [Math.min(first, last), Math.max(first, last)];
  const matches = ({ present, start }: Header): Predicate => {
    const ends = [0, 2].map(
      (offset): Predicate =>
        (frame) => {
          const port = load(frame, start(frame) + offset, 2);
          return port >= low && port <= high;
        },
    );
    return all(present, directed(qualifiers.direction, ends));
  };
  const numbers = protocols.map((protocol) => IP_PROTOCOLS[protocol]);
  return any(...numbers.flatMap((number) => [layers.ipv4Transport(number), layers.ipv6Transport(number)]).map(matches));
}

function macAddress(tokens: Tokens, { direction }: Qualifiers): Predicate {
  if (tokens.peek().kind !== "mac") tokens.expected("a MAC address such as fa:cd:21:00:00:01");
  const bytes = tokens
    .take()
    .text.split(/[:-]/)
    .map((digits) => Number.parseInt(digits, 16));
  return directed(
    direction,
    ADDRESS_OFFSETS.ether.map((offset) => bytesAre(offset, bytes)),
  );
}

function ipAddress(tokens: Tokens, layers: Layers, qualifiers: Qualifiers): Predicate {
  const token = tokens.peek();
  if (token.kind === "mac") tokens.fail(`${token.text} is a MAC address. Write "ether host ${token.text}"`);
  const protocols =
    token.kind === "ipv6"
      ? narrow(tokens, qualifiers, "IPv6 address", ["ip6"])
      : narrow(tokens, qualifiers, "IPv4 address", ["ip", "arp", "rarp"]);
  const written = addressBytes(tokens, qualifiers.kind === "net");
  const bytes = Array.from({ length: Math.max(written.length, 4) }, (_, index) => written[index] ?? 0);
  const mask = qualifiers.kind === "net" ? netMask(tokens, bytes.length, written.length) : undefined;
  if (mask && bytes.some((byte, index) => byte & ~mask[index])) {
    tokens.fail(`${token.text} has bits set outside its mask`, token);
  }
  const matches = (protocol: (typeof protocols)[number]): Predicate => {
    const ends = ADDRESS_OFFSETS[protocol].map((offset) => bytesAre(layers.network + offset, bytes, mask));
    return all(layers.carries(protocol), directed(qualifiers.direction, ends));
  };
  return any(...protocols.map(matches));
}

/** A network may leave out its trailing bytes, as in `net 192.168`. */
function addressBytes(tokens: Tokens, mayBeShort: boolean): number[] {
  const { kind, text } = tokens.peek();
  if (kind === "ipv6" && ipaddr.IPv6.isValid(text)) return ipaddr.IPv6.parse(tokens.take().text).toByteArray();
  const bytes = text.split(".").map(Number);
  const complete = bytes.length === 4 || (mayBeShort && bytes.length < 4);
  if (!/^[\d.]+$/.test(text) || !complete || bytes.some((byte) => byte > 0xff)) {
    tokens.expected(kind === "word" ? "an IP address (names are not looked up)" : "an IP address");
  }
  tokens.take();
  return bytes;
}

function netMask(tokens: Tokens, length: number, writtenLength: number): number[] {
  if (length === 4 && tokens.accept("mask")) {
    if (tokens.peek().kind !== "ipv4") tokens.expected("a mask such as 255.255.255.0");
    return addressBytes(tokens, false);
  }
  const bits = tokens.accept("/") ? tokens.number("a prefix length", length * 8) : writtenLength * 8;
  return Array.from({ length }, (_, index) => (0xff00 >> Math.min(8, Math.max(0, bits - index * 8))) & 0xff);
}
