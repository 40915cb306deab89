import { ChunkQueue, type Clock, MICROSECOND, type Timer } from "@simlab/machine";

/** The line carries one FIFO's worth in this time, whatever the divisor says. */
const BURST_TICKS = 20 * MICROSECOND;
export const FULL_DELAY = 100;

/**
 * The receiving half of a UART. Bytes from the host stay in their queue until the guest reads them, and the FIFO is
 * only a count of those that it may see, so that clearing or resetting it loses nothing.
 */
export class Receiver {
  readonly state: { queue: ChunkQueue; looped: ChunkQueue; arrived: number; burst: Timer; delayPercent: number };

  constructor(
    clock: Clock,
    /** How many bytes from the line the FIFO may hold at present. */
    private readonly room: () => number,
    onArrival: () => void,
  ) {
    const burst = clock.timer(() => {
      this.state.arrived = Math.max(this.state.arrived, Math.min(this.state.queue.bytes, room()));
      onArrival();
    });
    this.state = { queue: new ChunkQueue(), looped: new ChunkQueue(), arrived: 0, burst, delayPercent: FULL_DELAY };
  }

  get count(): number {
    return this.state.looped.bytes + this.state.arrived;
  }

  enqueue(bytes: Uint8Array): void {
    if (bytes.length) this.state.queue.push(new Uint8Array(bytes));
    this.resume();
  }

  loopBack(byte: number): void {
    this.state.looped.push(Uint8Array.of(byte));
  }

  take(): number {
    const { state } = this;
    if (this.count === 0) return 0;
    const source = state.looped.bytes ? state.looped : state.queue;
    const byte = source.first?.[0] ?? 0;
    source.consume(1);
    if (source === state.queue) state.arrived--;
    this.resume();
    return byte;
  }

  clear(): void {
    this.state.looped.clear();
    this.state.arrived = 0;
    this.state.burst.cancel();
    this.resume();
  }

  /** To be called whenever `room` may have grown. */
  resume(): void {
    const { queue, arrived, burst, delayPercent } = this.state;
    if (arrived === 0 && queue.bytes > 0 && !burst.armed && this.room() > 0)
      burst.after((BURST_TICKS * delayPercent) / FULL_DELAY);
  }
}
