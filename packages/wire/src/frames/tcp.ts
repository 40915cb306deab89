import { readUint16, readUint32 } from "../bytes.ts";

export const TCP_HEADER_LENGTH = 20;
export const TcpFlag = {
  fin: 0x01,
  syn: 0x02,
  rst: 0x04,
  psh: 0x08,
  ack: 0x10,
  urg: 0x20,
  ece: 0x40,
  cwr: 0x80,
} as const;
/** Offsets within the header (RFC 9293, 3.1). */
export const TcpField = {
  sourcePort: 0,
  destinationPort: 2,
  sequence: 4,
  acknowledgment: 8,
  dataOffset: 12,
  flags: 13,
  window: 14,
  checksum: 16,
  urgent: 18,
} as const;

export class TcpView {
  private constructor(readonly bytes: Uint8Array) {}

  static parse(bytes: Uint8Array): TcpView | undefined {
    if (bytes.length < TCP_HEADER_LENGTH) return undefined;
    const view = new TcpView(bytes);
    return view.headerLength >= TCP_HEADER_LENGTH && view.headerLength <= bytes.length ? view : undefined;
  }

  get sourcePort(): number {
    return readUint16(this.bytes, TcpField.sourcePort);
  }
  get destinationPort(): number {
    return readUint16(this.bytes, TcpField.destinationPort);
  }
  get sequence(): number {
    return readUint32(this.bytes, TcpField.sequence);
  }
  get acknowledgment(): number {
    return readUint32(this.bytes, TcpField.acknowledgment);
  }
  get headerLength(): number {
    return (this.bytes[TcpField.dataOffset] >> 4) * 4;
  }
  /** Bits of `TcpFlag`. */
  get flags(): number {
    return this.bytes[TcpField.flags];
  }
  get window(): number {
    return readUint16(this.bytes, TcpField.window);
  }
  get options(): Uint8Array {
    return this.bytes.subarray(TCP_HEADER_LENGTH, this.headerLength);
  }
  get payload(): Uint8Array {
    return this.bytes.subarray(this.headerLength);
  }
}
