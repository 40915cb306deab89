// The host leaves checksums and segmentation to its adapter, and joins the segments that it receives. A TAP device or
// a packet socket says what is left to do in a `virtio_net_hdr` before each frame (Virtio 1.2, 5.1.6).
import {
  checksum,
  EthernetView,
  EtherType,
  IPV6_HEADER_LENGTH,
  IpProtocol,
  Ipv4View,
  Ipv6View,
  readUint16,
  readUint32,
  TcpField,
  TcpFlag,
  TcpView,
  UDP_HEADER_LENGTH,
  UdpField,
  writeUint16,
  writeUint32,
} from "@simlab/wire";

export const OFFLOAD_HEADER_LENGTH = 10;

/** The most that the host joins into one segment, with room for its headers. */
export const LARGEST_MESSAGE = 0x10100;

export const Header = { flags: 0, segmentation: 1, segmentSize: 4, checksumStart: 6, checksumOffset: 8 } as const;
export const NEEDS_CHECKSUM = 0x01;
export const IPV4_FIELD = { length: 2, identification: 4, checksum: 10 } as const;
export const IPV6_LENGTH_FIELD = 4;

/**
 * Emits the frames that a real adapter would have put on the wire for `message`, which is a header and then a frame.
 * It may change `message`. Returns false if the header does not fit the frame.
 */
export function finishOffloads(message: Uint8Array, emit: (frame: Uint8Array) => void): boolean {
  if (message.length < OFFLOAD_HEADER_LENGTH) return false;
  const field = (offset: number): number => message[offset] | (message[offset + 1] << 8);
  const frame = message.subarray(OFFLOAD_HEADER_LENGTH);
  if (message[Header.segmentation] !== 0) return cutSegments(frame, field(Header.segmentSize), emit);
  if (message[Header.flags] & NEEDS_CHECKSUM) {
    const start = field(Header.checksumStart);
    const place = start + field(Header.checksumOffset);
    if (place + 2 > frame.length) return false;
    // The field already holds the pseudo-header's sum.
    writeChecksum(frame, place, checksum(frame, start), place - start === UdpField.checksum);
  }
  emit(frame);
  return true;
}

function writeChecksum(bytes: Uint8Array, place: number, value: number, udp: boolean): void {
  writeUint16(bytes, place, value === 0 && udp ? 0xffff : value);
}

/** Makes the header of `ip` say that the packet is as long as `ip`. */
export function resizePacket(ip: Uint8Array): void {
  if (ip[0] >> 4 === 6) {
    writeUint16(ip, IPV6_LENGTH_FIELD, ip.length - IPV6_HEADER_LENGTH);
    return;
  }
  writeUint16(ip, IPV4_FIELD.length, ip.length);
  writeUint16(ip, IPV4_FIELD.checksum, 0);
  writeUint16(ip, IPV4_FIELD.checksum, checksum(ip, 0, (ip[0] & 0xf) * 4));
}

export function packetOf(ethernet: EthernetView | undefined): Ipv4View | Ipv6View | undefined {
  if (ethernet?.etherType === EtherType.ipv4) return Ipv4View.parse(ethernet.payload);
  return ethernet?.etherType === EtherType.ipv6 ? Ipv6View.parse(ethernet.payload) : undefined;
}

function cutSegments(frame: Uint8Array, size: number, emit: (frame: Uint8Array) => void): boolean {
  const ethernet = EthernetView.parse(frame);
  const packet = packetOf(ethernet);
  if (!ethernet || !packet || size === 0) return false;
  const udp = packet.protocol === IpProtocol.udp;
  const tcp = packet.protocol === IpProtocol.tcp ? TcpView.parse(packet.payload) : undefined;
  if (!tcp && !(udp && packet.payload.length >= UDP_HEADER_LENGTH)) return false;
  const network = ethernet.headerLength;
  const transport = network + packet.headerLength;
  const headers = frame.subarray(0, transport + (tcp?.headerLength ?? UDP_HEADER_LENGTH));
  const data = frame.subarray(headers.length, network + packet.totalLength);
  const place = transport + (udp ? UdpField.checksum : TcpField.checksum);
  const buffer = Buffer.allocUnsafe(headers.length + Math.min(size, data.length));
  for (let offset = 0; offset < data.length; offset += size) {
    const part = data.subarray(offset, offset + size);
    const segment = buffer.subarray(0, headers.length + part.length);
    segment.set(headers);
    segment.set(part, headers.length);
    const ip = segment.subarray(network);
    if (packet instanceof Ipv4View) {
      writeUint16(ip, IPV4_FIELD.identification, readUint16(ip, IPV4_FIELD.identification) + offset / size);
    }
    resizePacket(ip);
    if (tcp) {
      writeUint32(segment, transport + TcpField.sequence, readUint32(headers, transport + TcpField.sequence) + offset);
      if (offset > 0) segment[transport + TcpField.flags] &= ~TcpFlag.cwr;
      if (offset + size < data.length) segment[transport + TcpField.flags] &= ~(TcpFlag.fin | TcpFlag.psh);
    } else {
      writeUint16(segment, transport + UdpField.length, segment.length - transport);
    }
    // The pseudo-header differs from the whole packet's only in its length; adding 0xffff - x subtracts x.
    const pseudoSum = packet.pseudoSum + (0xffff - packet.payload.length) + (segment.length - transport);
    writeUint16(segment, place, 0);
    writeChecksum(segment, place, checksum(segment, transport, segment.length, pseudoSum), udp);
    emit(segment);
  }
  return true;
}
