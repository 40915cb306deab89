import { stripVTControlCharacters } from "node:util";

const KEPT_BYTES = 1 << 20;

/** The last lines of a guest's text, indented, and with nothing in them that a terminal would obey. */
export function lastLines(bytes: Uint8Array, count: number): string {
  const text = stripVTControlCharacters(Buffer.from(bytes.subarray(-count * 1000)).toString());
  const lines = text
    .replace(/\r/g, "")
    .replace(/(?![\n\t])\p{Cc}/gu, "\ufffd")
    .trimEnd()
    .split("\n");
  return lines
    .slice(-count)
    .map((line) => `    ${line}`)
    .join("\n");
}

/** The recent output of a machine's first serial port, and how far steps have read it. */
export class ConsoleBuffer {
  private readonly bytes = Buffer.allocUnsafeSlow(2 * KEPT_BYTES);
  private length = 0;
  private read = 0;

  append(more: Uint8Array): void {
    const kept = more.subarray(-KEPT_BYTES);
    if (this.length + kept.length > this.bytes.length) {
      const dropped = this.length - KEPT_BYTES;
      this.bytes.copyWithin(0, dropped, this.length);
      this.length = KEPT_BYTES;
      this.read = Math.max(0, this.read - dropped);
    }
    this.bytes.set(kept, this.length);
    this.length += kept.length;
  }

  clear(): void {
    this.length = this.read = 0;
  }

  /** Valid until the next `append`. */
  recent(count = KEPT_BYTES): Buffer {
    return this.bytes.subarray(Math.max(0, this.length - count), this.length);
  }

  get unreadCount(): number {
    return this.length - this.read;
  }

  set unreadCount(count: number) {
    this.read = Math.max(0, this.length - count);
  }

  holds(text: Buffer): boolean {
    return this.recent(this.length - this.read).includes(text);
  }

  unread(): Buffer {
    return Buffer.from(this.recent(this.length - this.read));
  }

  /** Gives the unread output up to the end of `text`, which it must hold, and counts that as read. */
  takeThrough(text: Buffer): Buffer {
    const unread = this.unread();
    const taken = unread.subarray(0, unread.indexOf(text) + text.length);
    this.read += taken.length;
    return taken;
  }
}
