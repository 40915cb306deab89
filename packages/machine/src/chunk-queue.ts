import { Saveable, SavedStateError, type SavedValue } from "./saved-state.ts";

const COMPACTION_THRESHOLD = 1024;

/** A saveable first-in, first-out queue of byte arrays, such as frames. It keeps the arrays that it is given. */
export class ChunkQueue extends Saveable {
  /** The total length of the chunks. */
  bytes = 0;
  private chunks: Uint8Array[] = [];
  private head = 0;

  get first(): Uint8Array | undefined {
    return this.head < this.chunks.length ? this.chunks[this.head] : undefined;
  }

  push(chunk: Uint8Array): void {
    this.chunks.push(chunk);
    this.bytes += chunk.length;
  }

  /** Removes up to `count` bytes of the first chunk, and the chunk itself once it is empty. */
  consume(count: number): void {
    const chunk = this.first;
    if (!chunk) return;
    this.bytes -= Math.min(count, chunk.length);
    if (count < chunk.length) {
      this.chunks[this.head] = chunk.subarray(count);
    } else if (++this.head === this.chunks.length || this.head >= COMPACTION_THRESHOLD) {
      this.chunks = this.chunks.slice(this.head);
      this.head = 0;
    }
  }

  clear(): void {
    this.chunks = [];
    this.head = 0;
    this.bytes = 0;
  }

  save(): SavedValue {
    return this.chunks.slice(this.head).map((chunk) => new Uint8Array(chunk));
  }

  restore(saved: SavedValue, path: string): void {
    if (!Array.isArray(saved) || !saved.every((chunk) => chunk instanceof Uint8Array)) {
      throw new SavedStateError(path, "should be a list of byte arrays");
    }
    this.clear();
    for (const chunk of saved) this.push(new Uint8Array(chunk));
  }
}
