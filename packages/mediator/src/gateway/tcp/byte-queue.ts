/** Bytes that wait to be sent. It keeps the chunks that it is given, and copies only across their borders. */
export class ByteQueue {
  length = 0;
  private readonly chunks: Uint8Array[] = [];
  private offset = 0;

  push(chunk: Uint8Array): void {
    // A plain view is cheaper to slice than a Buffer.
    this.chunks.push(new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length));
    this.length += chunk.length;
  }

  /** `count` is at most `length`. */
  take(count: number): Uint8Array {
    if (count > 0 && this.offset + count <= this.chunks[0].length) return this.takeFromFirst(count);
    const joined = new Uint8Array(count);
    for (let filled = 0; filled < count; ) {
      const part = this.takeFromFirst(count - filled);
      joined.set(part, filled);
      filled += part.length;
    }
    return joined;
  }

  private takeFromFirst(most: number): Uint8Array {
    const part = this.chunks[0].subarray(this.offset, this.offset + most);
    this.offset += part.length;
    this.length -= part.length;
    if (this.offset === this.chunks[0].length) {
      this.chunks.shift();
      this.offset = 0;
    }
    return part;
  }
}
