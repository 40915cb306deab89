import { readUint16, readUint32, writeUint16, writeUint32 } from "../bytes.ts";
import { checksum, ipv4PseudoSum } from "../checksum.ts";

export const IPV4_HEADER_LENGTH = 20;
export const IpProtocol = { icmp: 1, igmp: 2, tcp: 6, udp: 17, icmpv6: 58 } as const;

const Field = {
  service: 1,
  length: 2,
  id: 4,
  fragment: 6,
  ttl: 8,
  protocol: 9,
  checksum: 10,
  source: 12,
  destination: 16,
};
const VERSION = 4;
const DONT_FRAGMENT = 0x4000;
const MORE_FRAGMENTS = 0x2000;
const OFFSET_MASK = 0x1fff;
const FRAGMENT_UNIT = 8;
const DEFAULT_TTL = 64;

/** Reads a dotted quad as an unsigned 32-bit number, which is how every IPv4 address is held. */
export function parseIpv4(text: string): number | undefined {
  const parts = text.split(".");
  if (parts.length !== 4 || !parts.every((part) => /^(0|[1-9]\d{0,2})$/.test(part) && Number(part) <= 0xff)) return;
  return parts.reduce((address, part) => address * 0x100 + Number(part), 0);
}

export function formatIpv4(address: number): string {
  return `${address >>> 24}.${(address >>> 16) & 0xff}.${(address >>> 8) & 0xff}.${address & 0xff}`;
}

export class Ipv4View {
  private constructor(readonly bytes: Uint8Array) {}

  /** Refuses a packet shorter than its total length. Bytes beyond that length are Ethernet's padding. */
  static parse(bytes: Uint8Array): Ipv4View | undefined {
    if (bytes.length < IPV4_HEADER_LENGTH || bytes[0] >> 4 !== VERSION) return undefined;
    const view = new Ipv4View(bytes);
    const { headerLength, totalLength } = view;
    const valid = headerLength >= IPV4_HEADER_LENGTH && headerLength <= totalLength && totalLength <= bytes.length;
    return valid ? view : undefined;
  }

  get headerLength(): number {
    return (this.bytes[0] & 0x0f) * 4;
  }
  get typeOfService(): number {
    return this.bytes[Field.service];
  }
  get totalLength(): number {
    return readUint16(this.bytes, Field.length);
  }
  get identification(): number {
    return readUint16(this.bytes, Field.id);
  }
  get dontFragment(): boolean {
    return (readUint16(this.bytes, Field.fragment) & DONT_FRAGMENT) !== 0;
  }
  get moreFragments(): boolean {
    return (readUint16(this.bytes, Field.fragment) & MORE_FRAGMENTS) !== 0;
  }
  /** In bytes. */
  get fragmentOffset(): number {
    return (readUint16(this.bytes, Field.fragment) & OFFSET_MASK) * FRAGMENT_UNIT;
  }
  get isFragment(): boolean {
    return this.moreFragments || this.fragmentOffset > 0;
  }
  get ttl(): number {
    return this.bytes[Field.ttl];
  }
  get protocol(): number {
    return this.bytes[Field.protocol];
  }
  get source(): number {
    return readUint32(this.bytes, Field.source);
  }
  get destination(): number {
    return readUint32(this.bytes, Field.destination);
  }
  get checksumValid(): boolean {
    return checksum(this.bytes, 0, this.headerLength) === 0;
  }
  get payload(): Uint8Array {
    return this.bytes.subarray(this.headerLength, this.totalLength);
  }
  /** The start value for the payload's TCP or UDP checksum. */
  get pseudoSum(): number {
    return ipv4PseudoSum(this.source, this.destination, this.protocol, this.totalLength - this.headerLength);
  }
}

export interface Ipv4Header {
  source: number;
  destination: number;
  protocol: number;
  identification?: number;
  ttl?: number;
  dontFragment?: boolean;
  moreFragments?: boolean;
  /** In bytes: a multiple of 8. */
  fragmentOffset?: number;
}

/** Writes a 20-byte header, checksum included, at `offset`. */
export function writeIpv4Header(bytes: Uint8Array, offset: number, header: Ipv4Header, payloadLength: number): void {
  const flags = (header.dontFragment ? DONT_FRAGMENT : 0) | (header.moreFragments ? MORE_FRAGMENTS : 0);
  bytes[offset] = (VERSION << 4) | (IPV4_HEADER_LENGTH / 4);
  bytes[offset + Field.service] = 0;
  writeUint16(bytes, offset + Field.length, IPV4_HEADER_LENGTH + payloadLength);
  writeUint16(bytes, offset + Field.id, header.identification ?? 0);
  writeUint16(bytes, offset + Field.fragment, flags | ((header.fragmentOffset ?? 0) / FRAGMENT_UNIT));
  bytes[offset + Field.ttl] = header.ttl ?? DEFAULT_TTL;
  bytes[offset + Field.protocol] = header.protocol;
  writeUint16(bytes, offset + Field.checksum, 0);
  writeUint32(bytes, offset + Field.source, header.source);
  writeUint32(bytes, offset + Field.destination, header.destination);
  writeUint16(bytes, offset + Field.checksum, checksum(bytes, offset, offset + IPV4_HEADER_LENGTH));
}

export function buildIpv4(header: Ipv4Header, payload: Uint8Array): Uint8Array {
  const packet = new Uint8Array(IPV4_HEADER_LENGTH + payload.length);
  writeIpv4Header(packet, 0, header, payload.length);
  packet.set(payload, IPV4_HEADER_LENGTH);
  return packet;
}
