import { performance } from "node:perf_hooks";
import { MILLISECOND } from "../clock.ts";
import { type Entry, type Happening, Schedule } from "./schedule.ts";

/** Node's timers overflow at 24 days. */
const LONGEST_SLEEP_MILLISECONDS = 3_600_000;

/** The host's monotonic time. Its timers do not keep the process alive. */
export class HostClock extends Schedule {
  readonly epoch: number;
  private readonly offset: number;
  private timer: NodeJS.Timeout | undefined;
  private wakeTime = Infinity;

  /** It begins at `start`, or less than a second later, so that its epoch is a whole second. */
  constructor(start = 0) {
    super();
    const date = Date.now();
    this.epoch = Math.floor((date - start / MILLISECOND) / 1000);
    this.offset = date - this.epoch * 1000 - performance.now();
  }

  now(): number {
    return Math.floor((this.offset + performance.now()) * MILLISECOND);
  }

  override at(time: number, rank: number, happening: Happening): Entry {
    const entry = super.at(time, rank, happening);
    if (time < this.wakeTime) this.wakeAt(time);
    return entry;
  }

  private wakeAt(time: number): void {
    clearTimeout(this.timer);
    this.wakeTime = time;
    const milliseconds = Math.ceil((time - this.now()) / MILLISECOND);
    this.timer = setTimeout(() => this.wake(), Math.min(Math.max(milliseconds, 1), LONGEST_SLEEP_MILLISECONDS)).unref();
  }

  private wake(): void {
    const now = this.now();
    for (let entry = this.first; entry && entry.time <= now; entry = this.first) {
      this.remove(entry);
      entry.happening.fire();
    }
    this.wakeTime = Infinity;
    if (this.first) this.wakeAt(this.first.time);
  }
}
