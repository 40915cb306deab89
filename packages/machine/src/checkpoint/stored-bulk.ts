import { inflateRawSync } from "node:zlib";
import { Bulk } from "./bulk.ts";
import { BLOCK_BYTES, type Block, checksum } from "./format.ts";

/** An open checkpoint file. */
export interface BlockSource {
  read(target: Uint8Array, position: number): void;
  refuse(problem: string): never;
}

const SMALLEST_ZLIB_CHUNK = 64;

/** Bytes in a checkpoint, which must stay open. Every read checks them. */
export class StoredBulk extends Bulk {
  readonly length: number;

  constructor(
    private readonly source: BlockSource,
    private readonly blocks: readonly Block[],
  ) {
    super();
    this.length = blocks.reduce((sum, [, , bytes]) => sum + bytes, 0);
  }

  /** The blocks as they lie in the file, each valid only until the next is taken. */
  *stored(): Iterable<{ stored: Uint8Array; block: Block }> {
    const buffer = Buffer.allocUnsafe(Math.min(this.length, BLOCK_BYTES));
    for (const block of this.blocks) yield { stored: this.fetch(block, buffer), block };
  }

  *pieces(): Iterable<Uint8Array> {
    for (const { stored, block } of this.stored()) yield this.unpack(stored, block);
  }

  /** A block that is not compressed goes from the file to `target` with no copy between. */
  override readInto(target: Uint8Array): void {
    let done = 0;
    for (const block of this.blocks) {
      const stored = this.fetch(block, target.subarray(done));
      const piece = this.unpack(stored, block);
      if (piece !== stored) target.set(piece, done);
      done += piece.length;
    }
  }

  verify(): void {
    for (const _ of this.stored());
  }

  private fetch([position, storedBytes, , expected]: Block, buffer: Uint8Array): Uint8Array {
    const stored = buffer.subarray(0, storedBytes);
    this.source.read(stored, position);
    if (checksum(stored) !== expected) {
      this.source.refuse(`it is damaged: the ${storedBytes} bytes at offset ${position} fail their checksum`);
    }
    return stored;
  }

  private unpack(stored: Uint8Array, [position, , bytes]: Block): Uint8Array {
    if (stored.length === bytes) return stored;
    let piece: Uint8Array | undefined;
    try {
      piece = inflateRawSync(stored, { maxOutputLength: bytes, chunkSize: bytes + SMALLEST_ZLIB_CHUNK });
    } catch {}
    if (piece?.length === bytes) return piece;
    return this.source.refuse(`it is damaged: the block at offset ${position} cannot be unpacked`);
  }
}
