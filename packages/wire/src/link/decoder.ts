import { readUint16, readUint32 } from "../bytes.ts";
import { LinkError, MESSAGE_HEADER_LENGTH, TIME_LENGTH } from "./protocol.ts";

const LOW_SPAN = 2 ** 32;
const NEVER_HIGH_WORD = 0xffff_ffff;
const KEPT_CAPACITY = 64 * 1024;
const NOTHING = new Uint8Array(0);

/** A record is `bytes[start, end)`, and is valid only until the handler returns. */
export type RecordHandler = (bytes: Uint8Array, start: number, end: number) => void;

/**
 * Cuts a byte stream into records whose header ends in the 32-bit length of their body.
 * Only a record that spans two chunks is copied, and memory grows with the bytes received, not the length claimed.
 */
export class RecordDecoder {
  private partial = NOTHING;
  private filled = 0;

  constructor(
    private readonly headerLength: number,
    public maxBodyLength: number,
    private readonly handle: RecordHandler,
  ) {}

  /** Throws a LinkError at a record that is too long; the stream is then beyond repair. */
  push(chunk: Uint8Array): void {
    let offset = this.filled > 0 ? this.continuePartial(chunk) : 0;
    while (chunk.length - offset >= this.headerLength) {
      const end = offset + this.recordLength(chunk, offset);
      if (end > chunk.length) break;
      this.handle(chunk, offset, end);
      offset = end;
    }
    if (offset < chunk.length) this.keep(chunk, offset, chunk.length);
  }

  private recordLength(bytes: Uint8Array, start: number): number {
    const length = readUint32(bytes, start + this.headerLength - 4);
    if (length > this.maxBodyLength) {
      throw new LinkError("protocol", `a message of ${length} bytes is over the limit of ${this.maxBodyLength}`);
    }
    return this.headerLength + length;
  }

  /** Returns how much of the chunk it used. */
  private continuePartial(chunk: Uint8Array): number {
    const headerEnd = Math.min(chunk.length, Math.max(0, this.headerLength - this.filled));
    if (headerEnd > 0) this.keep(chunk, 0, headerEnd);
    if (this.filled < this.headerLength) return headerEnd;
    const length = this.recordLength(this.partial, 0);
    const end = Math.min(chunk.length, headerEnd + length - this.filled);
    this.keep(chunk, headerEnd, end);
    if (this.filled === length) {
      const record = this.partial;
      this.filled = 0;
      if (record.length > KEPT_CAPACITY) this.partial = NOTHING;
      this.handle(record, 0, length);
    }
    return end;
  }

  private keep(chunk: Uint8Array, start: number, end: number): void {
    const needed = this.filled + end - start;
    if (needed > this.partial.length) {
      const larger = new Uint8Array(2 * needed);
      larger.set(this.partial.subarray(0, this.filled));
      this.partial = larger;
    }
    this.partial.set(chunk.subarray(start, end), this.filled);
    this.filled = needed;
  }
}

/** The message that a decoder is at. One object serves the whole stream, so keep nothing of it. */
export class Message {
  type = 0;
  port = 0;
  private bytes: Uint8Array = NOTHING;
  private buffer: ArrayBufferLike = NOTHING.buffer;
  private base = 0;
  private start = 0;
  private end = 0;

  /** Points this object at a record. */
  load(bytes: Uint8Array, start: number, end: number): this {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.buffer = bytes.buffer;
      this.base = bytes.byteOffset;
    }
    this.type = bytes[start];
    this.port = readUint16(bytes, start + 2);
    this.start = start + MESSAGE_HEADER_LENGTH;
    this.end = end;
    return this;
  }

  /** The time at this offset of the body, in nanoseconds; Infinity for "never". */
  time(offset = 0): number {
    this.require(offset + TIME_LENGTH);
    const high = readUint32(this.bytes, this.start + offset);
    return high === NEVER_HIGH_WORD ? Infinity : high * LOW_SPAN + readUint32(this.bytes, this.start + offset + 4);
  }

  byte(offset: number): number {
    this.require(offset + 1);
    return this.bytes[this.start + offset];
  }

  /** The body from this offset on, not copied. */
  rest(offset: number): Uint8Array {
    this.require(offset);
    return new Uint8Array(this.buffer, this.base + this.start + offset, this.end - this.start - offset);
  }

  json(): Record<string, unknown> {
    try {
      const value: unknown = JSON.parse(new TextDecoder().decode(this.rest(0)));
      if (typeof value === "object" && value !== null) return value as Record<string, unknown>;
    } catch {
      // Reported below, like any other body that is not an object.
    }
    throw new LinkError("protocol", `the body of a message of type ${this.type} is not a JSON object`);
  }

  private require(length: number): void {
    if (this.end - this.start < length) throw new LinkError("protocol", `a message of type ${this.type} is too short`);
  }
}

export function messageDecoder(maxBodyLength: number, handle: (message: Message) => void): RecordDecoder {
  const message = new Message();
  return new RecordDecoder(MESSAGE_HEADER_LENGTH, maxBodyLength, (bytes, start, end) =>
    handle(message.load(bytes, start, end)),
  );
}
