import { type Contents, type Extent, eachPart, MEBIBYTE, readBytes, type WritableContents } from "../contents.ts";
import { HostFile } from "../host-file.ts";

const BLOCK_BYTES = 4096;
export const LONGEST_EXTENT = MEBIBYTE;

/** Neighbouring bytes that are also neighbours where they are kept. */
interface Run {
  readonly done: number;
  /** Their place in the scratch file. Undefined if they are the base's. */
  readonly stored: number | undefined;
  count: number;
}

/** Writes, laid over contents that stay untouched. They are kept in a scratch file, so that they cost no memory. */
export class Journal implements WritableContents {
  readonly size: number;
  /** For each block that was written, its place in the scratch file. */
  private readonly places = new Map<number, number>();
  private store: HostFile | undefined;
  private sortedBlocks: Float64Array | undefined;

  constructor(private readonly base: Contents) {
    this.size = base.size;
  }

  /** How much of the disk it covers. */
  get bytes(): number {
    return this.places.size * BLOCK_BYTES;
  }

  read(position: number, target: Uint8Array): void {
    for (const { done, stored, count } of this.runs(position, target.length, (block) => this.places.get(block))) {
      const part = target.subarray(done, done + count);
      if (stored === undefined) this.base.read(position + done, part);
      else this.store?.read(stored, part);
    }
  }

  write(position: number, source: Uint8Array): void {
    if (source.length === 0) return;
    const start = position - (position % BLOCK_BYTES);
    const end = Math.min(Math.ceil((position + source.length) / BLOCK_BYTES) * BLOCK_BYTES, this.size);
    let data = source;
    if (end - start > source.length) {
      data = readBytes(this, start, end - start);
      data.set(source, position - start);
    }
    this.store ??= HostFile.scratch();
    // New blocks count only once they are stored, so that a full disk leaves no holes in what the guest reads.
    const added: number[] = [];
    const place = (block: number): number =>
      this.places.get(block) ?? this.bytes + (added.push(block) - 1) * BLOCK_BYTES;
    for (const { done, stored = 0, count } of this.runs(start, data.length, place)) {
      this.store.write(stored, data.subarray(done, done + count));
    }
    for (const block of added) this.places.set(block, this.bytes);
    if (added.length > 0) this.sortedBlocks = undefined;
  }

  skipBlank(position: number): number {
    const blocks = this.blocksInOrder();
    let [low, high] = [0, blocks.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((blocks[middle] + 1) * BLOCK_BYTES > position) high = middle;
      else low = middle + 1;
    }
    const written = low < blocks.length ? Math.max(position, blocks[low] * BLOCK_BYTES) : this.size;
    return written === position ? position : Math.min(written, this.base.skipBlank(position));
  }

  /** What was written, in the order of the disk. */
  *extents(): Generator<Extent> {
    const blocks = this.blocksInOrder();
    for (let index = 0, count: number; index < blocks.length; index += count) {
      count = 1;
      while (count * BLOCK_BYTES < LONGEST_EXTENT && blocks[index + count] === blocks[index] + count) count++;
      const position = blocks[index] * BLOCK_BYTES;
      const data = new Uint8Array(Math.min(count * BLOCK_BYTES, this.size - position));
      this.read(position, data);
      yield { position, data };
    }
  }

  clear(): void {
    this.places.clear();
    this.sortedBlocks = undefined;
    this.store?.close();
    this.store = undefined;
  }

  private blocksInOrder(): Float64Array {
    this.sortedBlocks ??= Float64Array.from(this.places.keys()).sort();
    return this.sortedBlocks;
  }

  private runs(position: number, length: number, placeOf: (block: number) => number | undefined): Run[] {
    const runs: Run[] = [];
    eachPart(position, length, BLOCK_BYTES, (block, offset, count, done) => {
      const place = placeOf(block);
      const stored = place === undefined ? undefined : place + offset;
      const last = runs.at(-1);
      if (last && stored === (last.stored === undefined ? undefined : last.stored + last.count)) last.count += count;
      else runs.push({ done, stored, count });
    });
    return runs;
  }
}
