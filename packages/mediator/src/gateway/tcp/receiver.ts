import { type Range, Ranges } from "../ranges.ts";

const MAXIMUM_HOLES = 256;
const SACK_BLOCKS = 4;

/** The receiving half of a connection: puts the stream in order and keeps to the window. */
export class Receiver {
  /** The position that is expected next. A FIN takes up one. */
  next = 0;
  finished = false;
  /** Bytes that were delivered, and that the application has not yet passed on. */
  held = 0;
  private finPosition: number | undefined;
  /** A ring of the data beyond a hole, made at the first loss. */
  private early: Uint8Array | undefined;
  private readonly ranges = new Ranges();
  private latestRange: Range | undefined;

  constructor(
    readonly capacity: number,
    private readonly deliver: (data: Uint8Array) => void,
  ) {}

  get window(): number {
    return this.capacity - this.held;
  }

  get hasHoles(): boolean {
    return this.ranges.list.length > 0;
  }

  /** The range that changed last comes first (RFC 2018, 4). */
  sackBlocks(): Range[] {
    const newestFirst = this.ranges.list.toReversed();
    const latest = newestFirst.filter((range) => range === this.latestRange);
    return [...new Set([...latest, ...newestFirst])].slice(0, SACK_BLOCKS);
  }

  /** Takes what fits the window, and returns whether the segment was simply the next one. */
  accept(position: number, payload: Uint8Array, fin: boolean): boolean {
    if (this.finished) return false;
    const segmentEnd = position + payload.length;
    const start = Math.max(position, this.next);
    const end = Math.min(segmentEnd, this.next + this.window, this.finPosition ?? Infinity);
    const expected = position === this.next && end === segmentEnd && !this.hasHoles;
    if (fin && end === segmentEnd && end >= this.next) this.finPosition = end;
    if (start < end) {
      const data = expected ? payload : payload.subarray(start - position, end - position);
      if (start === this.next) this.pass(data);
      else this.keep(start, data);
    }
    if (this.hasHoles) this.passKept();
    if (this.next === this.finPosition) {
      this.finished = true;
      this.next++;
    }
    return expected;
  }

  private pass(data: Uint8Array): void {
    this.next += data.length;
    this.held += data.length;
    this.deliver(data);
  }

  private keep(start: number, data: Uint8Array): void {
    if (this.ranges.list.length >= MAXIMUM_HOLES) return;
    this.early ??= new Uint8Array(this.capacity);
    const index = start % this.capacity;
    this.early.set(data.subarray(0, this.capacity - index), index);
    this.early.set(data.subarray(this.capacity - index));
    this.latestRange = this.ranges.add(start, start + data.length);
  }

  private passKept(): void {
    const { early, ranges } = this;
    while (early && this.hasHoles && ranges.list[0].start <= this.next) {
      const end = Math.min(ranges.list[0].end, this.finPosition ?? Infinity);
      ranges.list.shift();
      while (this.next < end) {
        const index = this.next % this.capacity;
        this.pass(early.subarray(index, index + end - this.next));
      }
    }
  }
}
