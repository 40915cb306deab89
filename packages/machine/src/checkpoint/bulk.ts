import { closeSync, openSync, readSync, statSync } from "node:fs";
import { InputError, withFileErrors } from "../input-error.ts";
import { BLOCK_BYTES } from "./format.ts";

/** Bytes that are fetched only when they are needed, and then straight to where they belong. */
export abstract class Bulk {
  abstract readonly length: number;

  /** In order. Each holds at most `BLOCK_BYTES`, and is valid only until the next is taken. */
  abstract pieces(): Iterable<Uint8Array>;

  readInto(target: Uint8Array): void {
    let done = 0;
    for (const piece of this.pieces()) {
      target.set(piece, done);
      done += piece.length;
    }
  }

  read(): Uint8Array {
    const bytes = new Uint8Array(this.length);
    this.readInto(bytes);
    return bytes;
  }
}

/** What a checkpoint holds. A field that is `undefined` is left out. */
export type CheckpointValue =
  number | boolean | bigint | string | Uint8Array | Bulk | readonly CheckpointValue[] | CheckpointRecord;
export interface CheckpointRecord {
  readonly [name: string]: CheckpointValue | undefined;
}

/** It takes no copy. */
export class MemoryBulk extends Bulk {
  readonly length: number;

  constructor(private readonly bytes: Uint8Array) {
    super();
    this.length = bytes.length;
  }

  *pieces(): Iterable<Uint8Array> {
    for (let done = 0; done < this.length; done += BLOCK_BYTES) yield this.bytes.subarray(done, done + BLOCK_BYTES);
  }
}

export class FileBulk extends Bulk {
  readonly length: number;

  constructor(private readonly path: string) {
    super();
    this.length = withFileErrors(`read ${path}`, () => statSync(path).size);
  }

  *pieces(): Iterable<Uint8Array> {
    const action = `read ${this.path}`;
    const descriptor = withFileErrors(action, () => openSync(this.path, "r"));
    try {
      const buffer = Buffer.allocUnsafe(BLOCK_BYTES);
      for (let done = 0; done < this.length; done += BLOCK_BYTES) {
        const piece = buffer.subarray(0, Math.min(BLOCK_BYTES, this.length - done));
        if (!withFileErrors(action, () => readFully(descriptor, piece, done))) {
          throw new InputError(`Cannot ${action}: it shrank while it was being read.`);
        }
        yield piece;
      }
    } finally {
      closeSync(descriptor);
    }
  }
}

/** False if the file ends first. */
export function readFully(descriptor: number, target: Uint8Array, position: number): boolean {
  for (let done = 0, count: number; done < target.length; done += count) {
    count = readSync(descriptor, target, done, target.length - done, position + done);
    if (count === 0) return false;
  }
  return true;
}
