import { createHash } from "node:crypto";

export const SECTOR_BYTES = 512;
export const MEBIBYTE = 1024 * 1024;
/** All that LBA48 reaches would be 128 PiB. This much keeps every byte's position an exact number. */
export const LARGEST_DISK = 2 ** 52;

/** The bytes that a guest sees on a disk. Positions need no alignment, but must lie within `size`. */
export interface Contents {
  readonly size: number;
  read(position: number, target: Uint8Array): void;
  /** A position, not before this one, up to which all is known to be zero without reading it. */
  skipBlank(position: number): number;
}

export interface WritableContents extends Contents {
  write(position: number, source: Uint8Array): void;
}

export interface Extent {
  readonly position: number;
  readonly data: Uint8Array;
}

/** Part of the definition of a fingerprint, which journals and checkpoints store. */
const PIECE_BYTES = 64 * 1024;
const ZEROS = Buffer.alloc(PIECE_BYTES);

export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function blankContents(size: number): Contents {
  return { size, read: (_position, target) => target.fill(0), skipBlank: () => size };
}

/** The first `size` bytes of other contents. */
export function truncated(contents: Contents, size: number): Contents {
  return {
    size,
    read: (position, target) => contents.read(position, target),
    skipBlank: (at) => contents.skipBlank(at),
  };
}

export function readBytes(contents: Pick<Contents, "read">, position: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  contents.read(position, bytes);
  return bytes;
}

/** Cuts a range at the multiples of `unit`. `done` counts the bytes before each part. */
export function eachPart(
  position: number,
  length: number,
  unit: number,
  visit: (index: number, offset: number, count: number, done: number) => void,
): void {
  for (let done = 0, count: number; done < length; done += count) {
    const index = Math.floor((position + done) / unit);
    const offset = position + done - index * unit;
    count = Math.min(unit - offset, length - done);
    visit(index, offset, count, done);
  }
}

/** The aligned pieces that are not all zeros. Each one's data is valid until the next is taken. */
export function* filledPieces(contents: Contents, progress?: (position: number) => void): Generator<Extent> {
  const buffer = Buffer.alloc(PIECE_BYTES);
  for (let position = 0; ; position += PIECE_BYTES) {
    const next = position < contents.size ? contents.skipBlank(position) : position;
    if (next >= contents.size) return;
    position = next - (next % PIECE_BYTES);
    const data = buffer.subarray(0, Math.min(PIECE_BYTES, contents.size - position));
    contents.read(position, data);
    if (!data.equals(ZEROS.subarray(0, data.length))) yield { position, data };
    progress?.(position + data.length);
  }
}

/** A SHA-256 that depends on the size and the bytes, and not on the file's name, date or format. */
export function fingerprint(contents: Contents): string {
  const hash = createHash("sha256").update(`${contents.size}\n`);
  for (const { position, data } of filledPieces(contents)) hash.update(`${position}\n`).update(data);
  return hash.digest("hex");
}
