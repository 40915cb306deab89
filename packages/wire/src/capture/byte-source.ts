import { readSync } from "node:fs";

/** Input that is read once, front to back, so that a file may be larger than memory or be a pipe. */
export interface ByteSource {
  /** The next `length` bytes, which stay valid; fewer only at the end of the input. */
  take(length: number): Uint8Array;
  /** How many bytes have been taken. */
  readonly position: number;
}

const READ_AHEAD = 1 << 20;

export function memorySource(bytes: Uint8Array): ByteSource {
  const source = {
    position: 0,
    take(length: number): Uint8Array {
      const taken = bytes.subarray(source.position, source.position + length);
      source.position += taken.length;
      return taken;
    },
  };
  return source;
}

export function descriptorSource(descriptor: number): ByteSource {
  let ahead: Uint8Array = new Uint8Array(0);
  const refill = (wanted: number): void => {
    const buffer = new Uint8Array(wanted + READ_AHEAD);
    buffer.set(ahead);
    let filled = ahead.length;
    while (filled < wanted) {
      const count = readSync(descriptor, buffer, filled, buffer.length - filled, null);
      if (count === 0) break;
      filled += count;
    }
    ahead = buffer.subarray(0, filled);
  };
  const source = {
    position: 0,
    take(length: number): Uint8Array {
      if (ahead.length < length) refill(length);
      const taken = ahead.subarray(0, length);
      ahead = ahead.subarray(taken.length);
      source.position += taken.length;
      return taken;
    },
  };
  return source;
}

/** The input ended inside a record. */
export class CutOff extends Error {}

export function takeExactly(source: ByteSource, length: number): Uint8Array {
  const bytes = source.take(length);
  if (bytes.length < length) throw new CutOff();
  return bytes;
}

/** Takes the fixed part of the next record, or nothing at a clean end of the input. */
export function takeNext(source: ByteSource, length: number): Uint8Array | undefined {
  const bytes = source.take(length);
  if (bytes.length === 0) return undefined;
  if (bytes.length < length) throw new CutOff();
  return bytes;
}

export function fieldsOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
