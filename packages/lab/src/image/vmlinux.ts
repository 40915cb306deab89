import { gunzipSync, gzipSync } from "node:zlib";
import { decompressXz } from "@simlab/debian";
import { Failure } from "../errors.ts";

// The kernel's "x86 boot protocol".
const SETUP_SECTORS = 0x1f1;
const PAYLOAD_OFFSET = 0x248;
const PAYLOAD_LENGTH = 0x24c;
const SECTOR_SIZE = 512;

// "The .xz File Format".
const XZ_MAGIC = Buffer.from("fd377a585a00", "hex");
const STREAM_HEADER_SIZE = 12;
const TWO_FILTERS_X86_THEN_LZMA2 = Buffer.from([0x01, 0x04, 0x00, 0x21, 0x01]);
const ONE_FILTER_LZMA2 = [0x00, 0x21, 0x01];
const NO_CHECK = Buffer.from([0, 0]);

/** The gzip trailer starts with a CRC-32, and early releases of Node 20 offer no other. */
const crc32 = (bytes: Uint8Array): Buffer => gzipSync(bytes, { level: 0 }).subarray(-8, -4);
const padded = (bytes: Uint8Array): Buffer => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);
const withCrc = (bytes: Uint8Array): Buffer => Buffer.concat([bytes, crc32(bytes)]);
const varint = (value: number): number[] => (value < 0x80 ? [value] : [value | 0x80, ...varint(value >>> 7)]);

function lzma2Length(chunks: Buffer): number {
  let offset = 0;
  for (let control = chunks[0]; control !== 0; control = chunks.readUInt8(offset)) {
    if (control < 0x80) offset += 3 + chunks.readUInt16BE(offset + 1) + 1;
    else offset += (control < 0xc0 ? 5 : 6) + chunks.readUInt16BE(offset + 3) + 1;
  }
  return offset + 1;
}

function plainXzStream(chunks: Buffer, dictionary: number, size: number): Buffer {
  const blockHeader = withCrc(padded(Buffer.from([2, ...ONE_FILTER_LZMA2, dictionary])));
  const index = withCrc(padded(Buffer.from([0, 1, ...varint(blockHeader.length + chunks.length), ...varint(size)])));
  const footer = Buffer.from([index.length / 4 - 1, 0, 0, 0, ...NO_CHECK]);
  const parts = [XZ_MAGIC, withCrc(NO_CHECK), blockHeader, padded(chunks), index, crc32(footer), footer];
  return Buffer.concat([...parts, Buffer.from("YZ")]);
}

/** Undoes xz's x86 filter, which made the targets of near CALL and JMP absolute. */
function restoreBranches(code: Buffer): void {
  const isNear = (topByte: number): boolean => topByte === 0 || topByte === 0xff;
  /** Bit n: an opcode that was left alone lies n + 1 bytes back. */
  let skipped = 0;
  let previous = -4;
  for (let offset = 0; offset + 5 <= code.length; offset++) {
    if ((code[offset] & 0xfe) !== 0xe8) continue;
    skipped = offset - previous > 3 ? 0 : (skipped << (offset - previous - 1)) & 7;
    previous = offset;
    const distance = 32 - Math.clz32(skipped);
    const overlaps = skipped !== 0 && ((skipped & (skipped - 1)) !== 0 || isNear(code[offset + 4 - distance]));
    if (overlaps || !isNear(code[offset + 4])) {
      skipped = (skipped << 1) | 1;
      continue;
    }
    let target = code.readInt32LE(offset + 1) - (offset + 5);
    while (skipped !== 0 && isNear((target >>> (24 - distance * 8)) & 0xff)) {
      target = (target ^ ((1 << (32 - distance * 8)) - 1)) - (offset + 5);
    }
    code.writeInt32LE((target << 7) >> 7, offset + 1);
    offset += 4;
  }
}

/** The xz library lacks the x86 filter, so it gets the compressed data in a stream that does not mention one. */
async function decompressKernelXz(payload: Buffer): Promise<Buffer> {
  const block = payload.subarray(STREAM_HEADER_SIZE);
  if (!block.subarray(1, 6).equals(TWO_FILTERS_X86_THEN_LZMA2)) return decompressXz(payload.subarray(0, -4));
  const body = block.subarray((block[0] + 1) * 4);
  const chunks = body.subarray(0, lzma2Length(body));
  const kernel = await decompressXz(plainXzStream(chunks, block[6], payload.readUInt32LE(payload.length - 4)));
  restoreBranches(kernel);
  const check = body.subarray((chunks.length + 3) & ~3).subarray(0, 4);
  if (!crc32(kernel).equals(check)) throw new Failure("the kernel does not match its checksum after unpacking");
  return kernel;
}

/** Takes the ELF kernel out of a bzImage, which spares every boot the decompression. */
export async function unpackKernel(bzImage: Buffer): Promise<Buffer> {
  const start = (bzImage[SETUP_SECTORS] + 1) * SECTOR_SIZE + bzImage.readUInt32LE(PAYLOAD_OFFSET);
  const payload = bzImage.subarray(start, start + bzImage.readUInt32LE(PAYLOAD_LENGTH));
  if (payload.subarray(0, XZ_MAGIC.length).equals(XZ_MAGIC)) return decompressKernelXz(payload);
  if (payload[0] === 0x1f && payload[1] === 0x8b) return gunzipSync(payload);
  throw new Failure("the kernel is compressed with neither xz nor gzip. Use the packages of Debian 12.");
}
