import { Saveable, SavedStateError, type SavedValue } from "@simlab/machine";

/** A short, saveable queue of bytes. */
export class ByteQueue extends Saveable {
  bytes: number[] = [];

  get length(): number {
    return this.bytes.length;
  }

  push(bytes: readonly number[]): void {
    for (const byte of bytes) this.bytes.push(byte & 0xff);
  }

  shift(): number | undefined {
    return this.bytes.shift();
  }

  clear(): void {
    this.bytes = [];
  }

  save(): SavedValue {
    return Uint8Array.from(this.bytes);
  }

  restore(saved: SavedValue, path: string): void {
    if (!(saved instanceof Uint8Array)) throw new SavedStateError(path, "should be bytes");
    this.bytes = [...saved];
  }
}
