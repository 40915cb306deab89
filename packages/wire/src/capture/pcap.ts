// Classic pcap: a 24-byte file header, then a 16-byte header before each frame.
import { type ByteSource, fieldsOf, takeExactly, takeNext } from "./byte-source.ts";
import {
  type CaptureEncoder,
  CaptureError,
  type CaptureRecord,
  LINK_TYPE_ETHERNET,
  SNAPSHOT_LENGTH,
} from "./record.ts";

const MICROSECOND_MAGIC = 0xa1b2c3d4;
const NANOSECOND_MAGIC = 0xa1b23c4d;
const MAGIC_LENGTH = 4;
const FILE_HEADER_LENGTH = 24;
const RECORD_HEADER_LENGTH = 16;
const MAJOR_VERSION = 2;
const MINOR_VERSION = 4;
/** The upper bits of the link type field describe a frame check sequence. */
const LINK_TYPE_MASK = 0xffff;
const MICROSECONDS_PER_SECOND = 1_000_000;

/** Writes little-endian, microsecond pcap: the one variant that every tool reads. */
export class PcapEncoder implements CaptureEncoder {
  header(): Uint8Array {
    const header = Buffer.alloc(FILE_HEADER_LENGTH);
    header.writeUInt32LE(MICROSECOND_MAGIC, 0);
    header.writeUInt16LE(MAJOR_VERSION, 4);
    header.writeUInt16LE(MINOR_VERSION, 6);
    header.writeUInt32LE(SNAPSHOT_LENGTH, 16);
    header.writeUInt32LE(LINK_TYPE_ETHERNET, 20);
    return header;
  }

  record(frame: Uint8Array, microseconds: number): Uint8Array {
    const record = Buffer.allocUnsafe(RECORD_HEADER_LENGTH + frame.length);
    record.writeUInt32LE(Math.floor(microseconds / MICROSECONDS_PER_SECOND), 0);
    record.writeUInt32LE(Math.floor(microseconds % MICROSECONDS_PER_SECOND), 4);
    record.writeUInt32LE(frame.length, 8);
    record.writeUInt32LE(frame.length, 12);
    record.set(frame, RECORD_HEADER_LENGTH);
    return record;
  }
}

interface PcapVariant {
  readonly littleEndian: boolean;
  readonly nanosecondsPerUnit: bigint;
}

/** The variant that a file's first four bytes announce, if they are pcap's. */
export function pcapVariant(magic: Uint8Array): PcapVariant | undefined {
  for (const littleEndian of [true, false]) {
    const value = fieldsOf(magic).getUint32(0, littleEndian);
    if (value === MICROSECOND_MAGIC) return { littleEndian, nanosecondsPerUnit: 1000n };
    if (value === NANOSECOND_MAGIC) return { littleEndian, nanosecondsPerUnit: 1n };
  }
  return undefined;
}

/** Reads on from just after the magic number. */
export function* readPcap(source: ByteSource, variant: PcapVariant): Generator<CaptureRecord> {
  const { littleEndian, nanosecondsPerUnit } = variant;
  const header = fieldsOf(takeExactly(source, FILE_HEADER_LENGTH - MAGIC_LENGTH));
  const version = header.getUint16(0, littleEndian);
  if (version !== MAJOR_VERSION) throw new CaptureError(`pcap version ${version} is not supported`);
  const linkType = header.getUint32(16, littleEndian) & LINK_TYPE_MASK;
  for (;;) {
    const start = source.position;
    const next = takeNext(source, RECORD_HEADER_LENGTH);
    if (!next) return;
    const fields = fieldsOf(next);
    const length = fields.getUint32(8, littleEndian);
    if (length > SNAPSHOT_LENGTH) {
      throw new CaptureError(`the record at byte ${start} is damaged: it claims a frame of ${length} bytes`);
    }
    yield {
      nanoseconds:
        BigInt(fields.getUint32(0, littleEndian)) * 1_000_000_000n +
        BigInt(fields.getUint32(4, littleEndian)) * nanosecondsPerUnit,
      frame: takeExactly(source, length),
      originalLength: fields.getUint32(12, littleEndian),
      linkType,
    };
  }
}
