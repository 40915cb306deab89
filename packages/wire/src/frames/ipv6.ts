import { readUint16, writeUint16 } from "../bytes.ts";
import { ipv6PseudoSum } from "../checksum.ts";

export const IPV6_HEADER_LENGTH = 40;
export const IPV6_ADDRESS_LENGTH = 16;

const Field = { payloadLength: 4, nextHeader: 6, hopLimit: 7, source: 8, destination: 24 };
const Extension = { hopByHop: 0, routing: 43, fragment: 44, destination: 60 };
const EXTENSIONS = new Set(Object.values(Extension));
const EXTENSION_UNIT = 8;
const FRAGMENT_OFFSET_MASK = 0xfff8;
const VERSION = 6;

/** The canonical text form (RFC 5952). */
export function formatIpv6(address: Uint8Array): string {
  const groups = Array.from({ length: IPV6_ADDRESS_LENGTH / 2 }, (_, index) => readUint16(address, 2 * index));
  const text = groups.map((group) => group.toString(16)).join(":");
  let longest: RegExpExecArray | undefined;
  for (const run of text.matchAll(/\b0(:0)+\b/g)) if (run[0].length > (longest?.[0].length ?? 0)) longest = run;
  if (!longest) return text;
  const before = text.slice(0, Math.max(longest.index - 1, 0));
  return `${before}::${text.slice(longest.index + longest[0].length + 1)}`;
}

export class Ipv6View {
  private constructor(
    readonly bytes: Uint8Array,
    /** Includes the extension headers. */
    readonly headerLength: number,
    /** The payload's protocol, behind the extension headers. */
    readonly protocol: number,
    readonly isFragment: boolean,
    /** In bytes. Only at offset 0 does the payload begin with its protocol's header. */
    readonly fragmentOffset: number,
  ) {}

  static parse(bytes: Uint8Array): Ipv6View | undefined {
    if (bytes.length < IPV6_HEADER_LENGTH || bytes[0] >> 4 !== VERSION) return undefined;
    const end = IPV6_HEADER_LENGTH + readUint16(bytes, Field.payloadLength);
    if (end > bytes.length) return undefined;
    let offset = IPV6_HEADER_LENGTH;
    let protocol = bytes[Field.nextHeader];
    let isFragment = false;
    let fragmentOffset = 0;
    while (EXTENSIONS.has(protocol) && fragmentOffset === 0) {
      if (offset + EXTENSION_UNIT > end) return undefined;
      const fragment = protocol === Extension.fragment;
      if (fragment) {
        isFragment = true;
        fragmentOffset = readUint16(bytes, offset + 2) & FRAGMENT_OFFSET_MASK;
      }
      protocol = bytes[offset];
      offset += (fragment ? 1 : bytes[offset + 1] + 1) * EXTENSION_UNIT;
    }
    return offset <= end ? new Ipv6View(bytes, offset, protocol, isFragment, fragmentOffset) : undefined;
  }

  get totalLength(): number {
    return IPV6_HEADER_LENGTH + readUint16(this.bytes, Field.payloadLength);
  }
  get hopLimit(): number {
    return this.bytes[Field.hopLimit];
  }
  get source(): Uint8Array {
    return this.bytes.subarray(Field.source, Field.destination);
  }
  get destination(): Uint8Array {
    return this.bytes.subarray(Field.destination, IPV6_HEADER_LENGTH);
  }
  get payload(): Uint8Array {
    return this.bytes.subarray(this.headerLength, this.totalLength);
  }
  /** The start value for the payload's TCP, UDP or ICMPv6 checksum. */
  get pseudoSum(): number {
    return ipv6PseudoSum(this.source, this.destination, this.protocol, this.totalLength - this.headerLength);
  }
}

export interface Ipv6Header {
  source: Uint8Array;
  destination: Uint8Array;
  protocol: number;
  hopLimit: number;
}

export function buildIpv6(header: Ipv6Header, payload: Uint8Array): Uint8Array {
  const packet = new Uint8Array(IPV6_HEADER_LENGTH + payload.length);
  packet[0] = VERSION << 4;
  writeUint16(packet, Field.payloadLength, payload.length);
  packet[Field.nextHeader] = header.protocol;
  packet[Field.hopLimit] = header.hopLimit;
  packet.set(header.source, Field.source);
  packet.set(header.destination, Field.destination);
  packet.set(payload, IPV6_HEADER_LENGTH);
  return packet;
}
