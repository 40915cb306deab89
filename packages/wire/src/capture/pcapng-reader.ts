import { type ByteSource, fieldsOf, takeExactly, takeNext } from "./byte-source.ts";
import {
  BLOCK_HEADER_LENGTH,
  BLOCK_TRAILER_LENGTH,
  BlockType,
  BYTE_ORDER_MAGIC,
  INTERFACE_FIELDS_LENGTH,
  MAJOR_VERSION,
  OPTION_HEADER_LENGTH,
  OptionCode,
  PACKET_FIELDS_LENGTH,
  padded,
  SIMPLE_PACKET_FIELDS_LENGTH,
} from "./pcapng-blocks.ts";
import { CaptureError, type CaptureRecord } from "./record.ts";

const WORD = 4;
const MAXIMUM_BLOCK_LENGTH = 16 << 20;
const NANOSECONDS_PER_SECOND = 1_000_000_000n;
/** In if_tsresol: the other seven bits are a power of two, not of ten. */
const BINARY_RESOLUTION = 0x80;

interface Interface {
  readonly linkType: number;
  /** Zero means no limit. */
  readonly snapshotLength: number;
  name?: string;
  unitsPerSecond: bigint;
  offsetSeconds: bigint;
}

export function isPcapng(magic: Uint8Array): boolean {
  return fieldsOf(magic).getUint32(0) === BlockType.sectionHeader;
}

/** Reads on from just after the magic number, which is also the first block's type. */
export function* readPcapng(source: ByteSource): Generator<CaptureRecord> {
  let section = new Section(source);
  for (let next = takeNext(source, WORD); next; next = takeNext(source, WORD)) {
    if (isPcapng(next)) {
      section = new Section(source);
    } else {
      const record = section.readBlock(next);
      if (record) yield record;
    }
  }
}

/** Each section has its own byte order and numbers its interfaces from zero. */
class Section {
  private readonly littleEndian: boolean;
  private readonly interfaces: Interface[] = [];
  private blockStart: number;

  constructor(private readonly source: ByteSource) {
    this.blockStart = source.position - WORD;
    const fields = fieldsOf(takeExactly(source, 3 * WORD));
    this.littleEndian = fields.getUint32(4, true) === BYTE_ORDER_MAGIC;
    if (fields.getUint32(4, this.littleEndian) !== BYTE_ORDER_MAGIC) this.damaged("it has no byte-order mark");
    const version = fields.getUint16(8, this.littleEndian);
    if (version !== MAJOR_VERSION) throw new CaptureError(`pcapng version ${version} is not supported`);
    this.takeBody(fields.getUint32(0, this.littleEndian), BLOCK_HEADER_LENGTH + 2 * WORD);
  }

  /** Blocks that hold neither a frame nor an interface (names, statistics, custom data) are passed over. */
  readBlock(typeField: Uint8Array): CaptureRecord | undefined {
    this.blockStart = this.source.position - WORD;
    const type = this.word(typeField, 0);
    const body = this.takeBody(this.word(takeExactly(this.source, WORD), 0), BLOCK_HEADER_LENGTH);
    if (type === BlockType.enhancedPacket) return this.timedPacket(body, this.word(body, 0));
    if (type === BlockType.obsoletePacket) return this.timedPacket(body, this.halfWord(body, 0));
    if (type === BlockType.simplePacket) return this.simplePacket(body);
    if (type === BlockType.interfaceDescription) this.interfaces.push(this.describeInterface(body));
    return undefined;
  }

  private takeBody(length: number, alreadyTaken: number): Uint8Array {
    const bodyLength = length - alreadyTaken - BLOCK_TRAILER_LENGTH;
    if (bodyLength < 0 || length % WORD !== 0 || length > MAXIMUM_BLOCK_LENGTH) {
      this.damaged(`it claims a length of ${length} bytes`);
    }
    const rest = takeExactly(this.source, bodyLength + BLOCK_TRAILER_LENGTH);
    if (this.word(rest, bodyLength) !== length) this.damaged("its two length fields differ");
    return rest.subarray(0, bodyLength);
  }

  private describeInterface(body: Uint8Array): Interface {
    const described: Interface = {
      linkType: this.halfWord(body, 0),
      snapshotLength: this.word(body, 4),
      unitsPerSecond: 1_000_000n,
      offsetSeconds: 0n,
    };
    for (let offset = INTERFACE_FIELDS_LENGTH; offset < body.length; ) {
      const code = this.halfWord(body, offset);
      if (code === OptionCode.end) break;
      const value = this.slice(body, offset + OPTION_HEADER_LENGTH, this.halfWord(body, offset + 2));
      if (code === OptionCode.interfaceName) {
        described.name = new TextDecoder().decode(value).replace(/\0+$/, "");
      } else if (code === OptionCode.timeResolution) {
        const [resolution] = this.slice(value, 0, 1);
        described.unitsPerSecond =
          (resolution & BINARY_RESOLUTION ? 2n : 10n) ** BigInt(resolution & ~BINARY_RESOLUTION);
      } else if (code === OptionCode.timeOffset) {
        described.offsetSeconds = fieldsOf(this.slice(value, 0, 2 * WORD)).getBigInt64(0, this.littleEndian);
      }
      offset += OPTION_HEADER_LENGTH + padded(value.length);
    }
    return described;
  }

  private timedPacket(body: Uint8Array, interfaceIndex: number): CaptureRecord {
    const { linkType, name, unitsPerSecond, offsetSeconds } = this.interface(interfaceIndex);
    const units = (BigInt(this.word(body, 4)) << 32n) | BigInt(this.word(body, 8));
    return {
      nanoseconds: (units * NANOSECONDS_PER_SECOND) / unitsPerSecond + offsetSeconds * NANOSECONDS_PER_SECOND,
      frame: this.slice(body, PACKET_FIELDS_LENGTH, this.word(body, 12)),
      originalLength: this.word(body, 16),
      linkType,
      interfaceName: name,
    };
  }

  private simplePacket(body: Uint8Array): CaptureRecord {
    const { linkType, name, snapshotLength } = this.interface(0);
    const originalLength = this.word(body, 0);
    const frame = this.slice(body, SIMPLE_PACKET_FIELDS_LENGTH, Math.min(originalLength, snapshotLength || Infinity));
    return { nanoseconds: 0n, frame, originalLength, linkType, interfaceName: name };
  }

  private interface(index: number): Interface {
    return this.interfaces[index] ?? this.damaged(`it names interface ${index}, which the file does not describe`);
  }

  private slice(bytes: Uint8Array, offset: number, length: number): Uint8Array {
    if (offset + length > bytes.length) this.damaged("it is too short for its contents");
    return bytes.subarray(offset, offset + length);
  }

  private word(bytes: Uint8Array, offset: number): number {
    return fieldsOf(this.slice(bytes, offset, WORD)).getUint32(0, this.littleEndian);
  }

  private halfWord(bytes: Uint8Array, offset: number): number {
    return fieldsOf(this.slice(bytes, offset, WORD / 2)).getUint16(0, this.littleEndian);
  }

  private damaged(reason: string): never {
    throw new CaptureError(`the block at byte ${this.blockStart} is damaged: ${reason}`);
  }
}
