import { readUint16 } from "../bytes.ts";

export const ICMP_HEADER_LENGTH = 8;
export const IcmpType = { echoReply: 0, unreachable: 3, redirect: 5, echoRequest: 8, timeExceeded: 11 } as const;
export const Icmpv6Type = {
  unreachable: 1,
  packetTooBig: 2,
  timeExceeded: 3,
  echoRequest: 128,
  echoReply: 129,
  routerSolicitation: 133,
  routerAdvertisement: 134,
  neighbourSolicitation: 135,
  neighbourAdvertisement: 136,
} as const;
export const IcmpField = { type: 0, code: 1, checksum: 2, identifier: 4, sequence: 6 } as const;

/** ICMP and ICMPv6 share this header. */
export class IcmpView {
  private constructor(readonly bytes: Uint8Array) {}

  static parse(bytes: Uint8Array): IcmpView | undefined {
    return bytes.length >= ICMP_HEADER_LENGTH ? new IcmpView(bytes) : undefined;
  }

  get type(): number {
    return this.bytes[IcmpField.type];
  }
  get code(): number {
    return this.bytes[IcmpField.code];
  }
  /** Of an echo request or reply. */
  get identifier(): number {
    return readUint16(this.bytes, IcmpField.identifier);
  }
  /** Of an echo request or reply. */
  get sequence(): number {
    return readUint16(this.bytes, IcmpField.sequence);
  }
  get payload(): Uint8Array {
    return this.bytes.subarray(ICMP_HEADER_LENGTH);
  }
}
