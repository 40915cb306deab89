import { readUint16 } from "../bytes.ts";

export const UDP_HEADER_LENGTH = 8;
/** Offsets within the header (RFC 768). */
export const UdpField = { sourcePort: 0, destinationPort: 2, length: 4, checksum: 6 } as const;

export class UdpView {
  private constructor(readonly bytes: Uint8Array) {}

  static parse(bytes: Uint8Array): UdpView | undefined {
    if (bytes.length < UDP_HEADER_LENGTH) return undefined;
    const view = new UdpView(bytes);
    return view.length >= UDP_HEADER_LENGTH && view.length <= bytes.length ? view : undefined;
  }

  get sourcePort(): number {
    return readUint16(this.bytes, UdpField.sourcePort);
  }
  get destinationPort(): number {
    return readUint16(this.bytes, UdpField.destinationPort);
  }
  get length(): number {
    return readUint16(this.bytes, UdpField.length);
  }
  /** Over IPv4, 0 means that the sender computed none. */
  get checksum(): number {
    return readUint16(this.bytes, UdpField.checksum);
  }
  get payload(): Uint8Array {
    return this.bytes.subarray(UDP_HEADER_LENGTH, this.length);
  }
}
