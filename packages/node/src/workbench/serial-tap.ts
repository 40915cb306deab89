const KEPT_BYTES = 64 << 10;

/** What a serial port sends, for those who watch beside its cable's destination. */
export class SerialTap {
  readonly listeners = new Set<(bytes: Uint8Array) => void>();
  private pieces: Uint8Array[] = [];
  private length = 0;

  get recent(): Buffer {
    return Buffer.concat(this.pieces).subarray(-KEPT_BYTES);
  }

  add(bytes: Uint8Array): void {
    this.pieces.push(Uint8Array.from(bytes));
    this.length += bytes.length;
    if (this.length > 2 * KEPT_BYTES) [this.pieces, this.length] = [[this.recent], KEPT_BYTES];
    for (const listener of this.listeners) listener(bytes);
  }
}
