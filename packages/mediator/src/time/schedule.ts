import type { Clock, Timer } from "../clock.ts";

/** At one time, timers come before the frames of any port. */
const TIMER_RANK = -1;
const UNSCHEDULED = -1;

export interface Happening {
  fire(): void;
}

export class Entry implements Timer {
  position = UNSCHEDULED;

  constructor(
    private readonly schedule: Schedule,
    readonly time: number,
    readonly rank: number,
    readonly sequence: number,
    readonly happening: Happening,
  ) {}

  cancel(): void {
    this.schedule.remove(this);
  }

  precedes(other: Entry): boolean {
    return (this.time - other.time || this.rank - other.rank || this.sequence - other.sequence) < 0;
  }
}

/** What is yet to happen, as a binary heap in the order of (time, rank, sequence). Subclasses make time pass. */
export abstract class Schedule implements Clock {
  abstract readonly epoch: number;
  private readonly heap: Entry[] = [];
  private sequence = 0;

  abstract now(): number;

  after(delay: number, action: () => void): Timer {
    return this.at(this.now() + Math.max(0, Math.ceil(delay)), TIMER_RANK, { fire: action });
  }

  at(time: number, rank: number, happening: Happening): Entry {
    const entry = new Entry(this, time, rank, this.sequence++, happening);
    this.settle(entry, this.heap.push(entry) - 1);
    return entry;
  }

  get first(): Entry | undefined {
    return this.heap.length > 0 ? this.heap[0] : undefined;
  }

  remove(entry: Entry): void {
    if (entry.position === UNSCHEDULED) return;
    const last = this.heap.pop();
    if (last && last !== entry) this.settle(last, entry.position);
    entry.position = UNSCHEDULED;
  }

  /** Puts `entry` into the hole at `start`, and moves it up or down to where it belongs. */
  private settle(entry: Entry, start: number): void {
    const { heap } = this;
    let hole = start;
    while (hole > 0 && entry.precedes(heap[(hole - 1) >> 1])) hole = this.fill(hole, (hole - 1) >> 1);
    for (let child = 2 * hole + 1; child < heap.length; child = 2 * hole + 1) {
      if (child + 1 < heap.length && heap[child + 1].precedes(heap[child])) child++;
      if (!heap[child].precedes(entry)) break;
      hole = this.fill(hole, child);
    }
    heap[hole] = entry;
    entry.position = hole;
  }

  /** Returns the new hole. */
  private fill(hole: number, from: number): number {
    this.heap[hole] = this.heap[from];
    this.heap[hole].position = hole;
    return from;
  }
}
