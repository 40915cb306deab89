/** 3.5 and 3.6: checksums and TCP segmentation. Every offset is the guest's word, and may lie outside the frame. */
import { checksum, foldSum, readUint16, readUint32, writeUint16, writeUint32 } from "@simlab/wire";

export const Offload = { ipChecksum: 1, transportChecksum: 2 } as const;
const Command = { tcp: 1, ipv4: 2 } as const;

const Ipv4 = { length: 2, identification: 4 } as const;
const Ipv6 = { payloadLength: 4, headerBytes: 40 } as const;
const Tcp = { sequence: 4, flags: 13, finAndPush: 0x09 } as const;
const UDP_LENGTH = 4;

/** 3.3.6: a context descriptor's fields, over its bytes. */
export class OffloadContext {
  readonly bytes = new Uint8Array(16);
  private readonly view = new DataView(this.bytes.buffer);

  load(descriptor: DataView): void {
    for (let index = 0; index < this.bytes.length; index++) this.bytes[index] = descriptor.getUint8(index);
  }

  get headerLength(): number {
    return this.bytes[13];
  }

  get segmentSize(): number {
    return this.view.getUint16(14, true);
  }

  /** Makes a copy of the prototype header, with a payload behind it, into the segment with this index. */
  finishSegment(frame: Uint8Array, index: number, isLast: boolean, options: number): void {
    const [ip, , , , transport, transportField] = this.bytes;
    const command = this.bytes[11];
    if (command & Command.ipv4) {
      writeUint16(frame, ip + Ipv4.length, frame.length - ip);
      writeUint16(frame, ip + Ipv4.identification, readUint16(frame, ip + Ipv4.identification) + index);
    } else {
      writeUint16(frame, ip + Ipv6.payloadLength, frame.length - ip - Ipv6.headerBytes);
    }
    const length = Math.max(frame.length - transport, 0);
    if (command & Command.tcp) {
      const sequence = transport + Tcp.sequence;
      writeUint32(frame, sequence, readUint32(frame, sequence) + index * this.segmentSize);
      if (!isLast) frame[transport + Tcp.flags] &= ~Tcp.finAndPush;
    } else {
      writeUint16(frame, transport + UDP_LENGTH, length);
    }
    // The driver seeds the field with the pseudo-header's sum, all but the length, which only we know.
    if (options & Offload.transportChecksum) {
      writeUint16(frame, transportField, foldSum(readUint16(frame, transportField) + length));
    }
    this.insertChecksums(frame, options);
  }

  insertChecksums(frame: Uint8Array, options: number): void {
    const { bytes, view } = this;
    if (options & Offload.transportChecksum) {
      insertChecksum(frame, bytes[4], bytes[5], view.getUint16(6, true), !(bytes[11] & Command.tcp));
    }
    if (options & Offload.ipChecksum) insertChecksum(frame, bytes[0], bytes[1], view.getUint16(2, true), false);
  }
}

/** `last` is inclusive, and 0 stands for the end of the frame. In UDP a checksum of 0 would mean that there is none. */
export function insertChecksum(frame: Uint8Array, start: number, field: number, last: number, isUdp: boolean): void {
  const end = last ? Math.min(last + 1, frame.length) : frame.length;
  if (start >= end || field + 2 > frame.length) return;
  const value = checksum(frame, start, end);
  writeUint16(frame, field, value === 0 && isUdp ? 0xffff : value);
}
