import { Saveable, SavedStateError, type SavedValue } from "@simlab/machine";

/** Four times the longest IP packet. Pages that are never used cost the host nothing. */
const CAPACITY = 256 * 1024;

/** Where the transmitter gathers a packet from its descriptors' buffers. */
export class PacketBuffer extends Saveable {
  readonly bytes = new Uint8Array(CAPACITY);
  length = 0;

  /** Room for `count` more bytes, if there is that much. */
  extend(count: number): Uint8Array | undefined {
    if (this.length + count > CAPACITY) return undefined;
    this.length += count;
    return this.bytes.subarray(this.length - count, this.length);
  }

  save(): SavedValue {
    return this.bytes.slice(0, this.length);
  }

  restore(saved: SavedValue, path: string): void {
    if (!(saved instanceof Uint8Array) || saved.length > CAPACITY)
      throw new SavedStateError(path, "should be a packet");
    this.bytes.set(saved);
    this.length = saved.length;
  }
}
