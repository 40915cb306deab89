// Each write to a TAP device runs the host's whole receive path, and most draw an acknowledgment that has to be read.
// Joining TCP segments, as adapters do, pays that once for up to 64 KB. `finishOffloads` is the exact inverse.
import {
  checksum,
  EthernetView,
  foldSum,
  IPV4_HEADER_LENGTH,
  IPV6_HEADER_LENGTH,
  IpProtocol,
  Ipv4View,
  TcpField,
  TcpFlag,
  TcpView,
  writeUint16,
} from "@simlab/wire";
import {
  Header,
  IPV4_FIELD,
  IPV6_LENGTH_FIELD,
  LARGEST_MESSAGE,
  NEEDS_CHECKSUM,
  OFFLOAD_HEADER_LENGTH,
  packetOf,
  resizePacket,
} from "./offload.ts";

const Segmentation = { tcpOverIpv4: 1, tcpOverIpv6: 4 } as const;
const LARGEST_JOINED_FRAME = 0xffff;

/** A sound TCP segment with data and nothing out of the ordinary. */
interface DataSegment {
  sequence: number;
  flags: number;
  /** IPv6 has none. */
  identification: number | undefined;
  pseudoSum: number;
  /** Offsets within the frame. */
  network: number;
  transport: number;
  data: number;
}

/** The segments that have been joined so far. */
interface Run {
  first: DataSegment;
  /** The data in each of them. Only the last may have less. */
  size: number;
  count: number;
  /** The offsets of the header bytes that all of them share. */
  shared: number[];
}

function dataSegment(frame: Uint8Array): DataSegment | undefined {
  const ethernet = EthernetView.parse(frame);
  const packet = packetOf(ethernet);
  if (!ethernet || packet?.protocol !== IpProtocol.tcp || packet.isFragment) return undefined;
  const plain =
    packet instanceof Ipv4View
      ? packet.headerLength === IPV4_HEADER_LENGTH && packet.checksumValid
      : packet.headerLength === IPV6_HEADER_LENGTH;
  const network = ethernet.headerLength;
  if (!plain || network + packet.totalLength !== frame.length) return undefined;
  const tcp = TcpView.parse(packet.payload);
  if (!tcp || (tcp.flags & ~TcpFlag.psh) !== TcpFlag.ack || tcp.headerLength === tcp.bytes.length) return undefined;
  // The host trusts a joined segment, so a damaged one has to reach it as it is.
  const { pseudoSum } = packet;
  if (checksum(tcp.bytes, 0, tcp.bytes.length, pseudoSum) !== 0) return undefined;
  const { sequence, flags } = tcp;
  const identification = packet instanceof Ipv4View ? packet.identification : undefined;
  const transport = network + packet.headerLength;
  return { sequence, flags, identification, pseudoSum, network, transport, data: transport + tcp.headerLength };
}

function sharedBytes({ identification, network, transport, data }: DataSegment): number[] {
  const ipFields = identification === undefined ? [IPV6_LENGTH_FIELD] : Object.values(IPV4_FIELD);
  const tcpFields = [TcpField.sequence, TcpField.sequence + 2, TcpField.checksum];
  const words = [...ipFields.map((field) => network + field), ...tcpFields.map((field) => transport + field)];
  const offsets: number[] = [];
  for (let offset = 0; offset < data; offset++) {
    if (!words.includes(offset & ~1) && offset !== transport + TcpField.flags) offsets.push(offset);
  }
  return offsets;
}

/** Turns frames into the messages of a host adapter, in order. Nothing waits beyond the present turn of the event loop. */
export class SegmentJoiner {
  private readonly message = Buffer.alloc(LARGEST_MESSAGE);
  private readonly frame = new Uint8Array(this.message.buffer, this.message.byteOffset + OFFLOAD_HEADER_LENGTH);
  private length = 0;
  private run: Run | undefined;

  /** `write` only borrows the message, which stands for this many frames. */
  constructor(private readonly write: (message: Uint8Array, frames: number) => void) {}

  /** Writes the frame as it is. */
  pass(frame: Uint8Array): void {
    this.begin(frame);
    this.emit(1);
  }

  /** Holds a copy of the frame back if the next might continue it. */
  join(frame: Uint8Array): void {
    const segment = dataSegment(frame);
    if (segment && this.run && this.continues(this.run, frame, segment)) {
      this.append(this.run, frame, segment);
    } else if (segment?.flags === TcpFlag.ack) {
      this.begin(frame);
      this.run = { first: segment, size: frame.length - segment.data, count: 1, shared: sharedBytes(segment) };
      process.nextTick(this.flush);
    } else {
      this.pass(frame);
    }
  }

  readonly flush = (): void => {
    const { run } = this;
    if (!run) return;
    this.run = undefined;
    if (run.count > 1) this.describe(run);
    this.emit(run.count);
  };

  private begin(frame: Uint8Array): void {
    this.flush();
    this.message.fill(0, 0, OFFLOAD_HEADER_LENGTH);
    this.frame.set(frame);
    this.length = frame.length;
  }

  private continues({ first, size, count, shared }: Run, frame: Uint8Array, next: DataSegment): boolean {
    const added = frame.length - next.data;
    if (added > size || this.length + added > LARGEST_JOINED_FRAME) return false;
    if (next.sequence !== (first.sequence + count * size) >>> 0) return false;
    if (first.identification !== undefined && next.identification !== ((first.identification + count) & 0xffff))
      return false;
    return shared.every((offset) => frame[offset] === this.frame[offset]);
  }

  private append(run: Run, frame: Uint8Array, { flags, transport, data }: DataSegment): void {
    const payload = frame.subarray(data);
    this.frame.set(payload, this.length);
    this.frame[transport + TcpField.flags] = flags;
    this.length += payload.length;
    run.count++;
    if (payload.length < run.size || flags & TcpFlag.psh) this.flush();
  }

  private describe({ first, size }: Run): void {
    const { message, frame, length } = this;
    const { network, transport, data, identification, pseudoSum } = first;
    resizePacket(frame.subarray(network, length));
    // The host finishes the checksum, if it ever needs it, from the pseudo-header's sum.
    writeUint16(frame, transport + TcpField.checksum, foldSum(pseudoSum + length - data - size));
    message[Header.flags] = NEEDS_CHECKSUM;
    message[Header.segmentation] = identification === undefined ? Segmentation.tcpOverIpv6 : Segmentation.tcpOverIpv4;
    message.writeUInt16LE(size, Header.segmentSize);
    message.writeUInt16LE(transport, Header.checksumStart);
    message.writeUInt16LE(TcpField.checksum, Header.checksumOffset);
  }

  private emit(frames: number): void {
    this.write(this.message.subarray(0, OFFLOAD_HEADER_LENGTH + this.length), frames);
  }
}
