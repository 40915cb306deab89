import { MEBIBYTE } from "@simlab/disk";
import type { PhysicalMemory } from "@simlab/machine";

/** One entry of a guest's list of buffers. */
export interface Segment {
  readonly address: number;
  readonly length: number;
  readonly isLast: boolean;
}

/** These bound the host's work for one timer event, whatever a guest asks for. */
const BURST_BYTES = MEBIBYTE;
const BURST_SEGMENTS = 1024;
const BYTES_PER_TICK = 16;
const TICKS_PER_SEGMENT = 16;

/** Holds nothing between bursts, so all machines of a process can share it. */
let staging: Uint8Array | undefined;

export interface Burst {
  readonly bytes: number;
  /** The machine time that should pass before the next. */
  readonly ticks: number;
}

/** A bus master's place in a list of buffers. */
export class ScatterList {
  readonly fields = { index: 0, offset: 0, ended: true };

  constructor(
    private readonly memory: PhysicalMemory,
    private readonly segmentAt: (index: number) => Segment,
  ) {}

  rewind(isEmpty = false): void {
    Object.assign(this.fields, { index: 0, offset: 0, ended: isEmpty });
  }

  /** Moves at most `wanted` bytes between the buffers and a drive, whose `move` says whether it succeeded. */
  burst(wanted: number, toHost: boolean, move: (data: Uint8Array) => boolean): Burst {
    const { fields, memory } = this;
    staging ??= new Uint8Array(BURST_BYTES);
    const limit = Math.min(wanted, BURST_BYTES);
    const parts: { address: number; data: Uint8Array }[] = [];
    let bytes = 0;
    while (bytes < limit && !fields.ended && parts.length < BURST_SEGMENTS) {
      const { address, length, isLast } = this.segmentAt(fields.index);
      // A guest may have shortened the entry since the last burst.
      const count = Math.max(0, Math.min(length - fields.offset, limit - bytes));
      parts.push({ address: address + fields.offset, data: staging.subarray(bytes, bytes + count) });
      bytes += count;
      fields.offset += count;
      if (fields.offset >= length) Object.assign(fields, { index: fields.index + 1, offset: 0, ended: isLast });
    }
    if (!toHost) for (const { address, data } of parts) memory.read(address, data);
    const succeeded = move(staging.subarray(0, bytes));
    if (toHost && succeeded) for (const { address, data } of parts) memory.write(address, data);
    return { bytes, ticks: Math.ceil(bytes / BYTES_PER_TICK) + parts.length * TICKS_PER_SEGMENT };
  }
}
