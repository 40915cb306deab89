import { writeUint16, writeUint32 } from "../bytes.ts";
import { MESSAGE_HEADER_LENGTH, MessageType, TIME_LENGTH } from "./protocol.ts";

const CHUNK_LENGTH = 64 * 1024;
const POOLED_CHUNKS = 512;
const LOW_SPAN = 2 ** 32;
const ALL_ONES = 0xffff_ffff;
const NOTHING = new Uint8Array(0);
/** The length that precedes each frame on a raw link. */
export const RAW_HEADER_LENGTH = 4;

/** Takes bytes, and calls `done` when it has no more use for them, sent or not. */
export type ByteSink = (bytes: Uint8Array, done: () => void) => void;

const pool: Uint8Array[] = [];
let waiting: Outbox[] = [];

function flushWaiting(): void {
  const outboxes = waiting;
  waiting = [];
  for (const outbox of outboxes) outbox.flush();
}

/** Encodes messages into pooled chunks, and writes them with one call per turn of the event loop. */
export class Outbox {
  /** Bytes that the operating system has not taken yet. */
  backlog = 0;
  private chunk: Uint8Array = NOTHING;
  private used = 0;

  constructor(private readonly sink: ByteSink) {}

  frame(port: number, time: number, frame: Uint8Array): void {
    this.timed(MessageType.frame, port, time, frame);
  }

  /** A message whose body is a time and then `rest`. */
  timed(type: number, port: number, time: number, rest: Uint8Array = NOTHING): void {
    const offset = this.begin(type, port, TIME_LENGTH + rest.length);
    this.writeTime(offset, time);
    this.chunk.set(rest, offset + TIME_LENGTH);
  }

  report(time: number, next: number): void {
    const offset = this.begin(MessageType.report, 0, 2 * TIME_LENGTH);
    this.writeTime(offset, time);
    this.writeTime(offset + TIME_LENGTH, next);
  }

  empty(type: number): void {
    this.begin(type, 0, 0);
  }

  json(type: number, value: object): void {
    const body = new TextEncoder().encode(JSON.stringify(value));
    const offset = this.begin(type, 0, body.length);
    this.chunk.set(body, offset);
  }

  /** Not a message: a frame as QEMU's socket and stream backends frame it. */
  rawFrame(frame: Uint8Array): void {
    const offset = this.reserve(RAW_HEADER_LENGTH + frame.length);
    writeUint32(this.chunk, offset, frame.length);
    this.chunk.set(frame, offset + RAW_HEADER_LENGTH);
  }

  bytes(bytes: Uint8Array): void {
    const offset = this.reserve(bytes.length);
    this.chunk.set(bytes, offset);
  }

  /** Writes now what would be written at the end of this turn. */
  flush(): void {
    const { chunk, used } = this;
    if (used === 0) return;
    this.chunk = NOTHING;
    this.used = 0;
    // Behind a slow reader, a few bytes must not pin a whole chunk: the backlog would understate the memory held.
    const copied = this.backlog > used && used < chunk.length / 2;
    if (copied) release(chunk);
    this.sink(copied ? chunk.slice(0, used) : chunk.subarray(0, used), () => {
      this.backlog -= used;
      if (!copied) release(chunk);
    });
  }

  /** Returns the offset of the body. */
  private begin(type: number, port: number, length: number): number {
    const offset = this.reserve(MESSAGE_HEADER_LENGTH + length);
    writeUint16(this.chunk, offset, type << 8);
    writeUint16(this.chunk, offset + 2, port);
    writeUint32(this.chunk, offset + 4, length);
    return offset + MESSAGE_HEADER_LENGTH;
  }

  private writeTime(offset: number, time: number): void {
    const never = time === Infinity;
    writeUint32(this.chunk, offset, never ? ALL_ONES : time / LOW_SPAN);
    writeUint32(this.chunk, offset + 4, never ? ALL_ONES : time >>> 0);
  }

  private reserve(length: number): number {
    if (this.used + length > this.chunk.length) {
      if (this.used > 0) this.flush();
      this.chunk = length > CHUNK_LENGTH ? new Uint8Array(length) : (pool.pop() ?? new Uint8Array(CHUNK_LENGTH));
      if (waiting.push(this) === 1) setImmediate(flushWaiting);
    }
    this.backlog += length;
    this.used += length;
    return this.used - length;
  }
}

function release(chunk: Uint8Array): void {
  if (chunk.length === CHUNK_LENGTH && pool.length < POOLED_CHUNKS) pool.push(chunk);
}
