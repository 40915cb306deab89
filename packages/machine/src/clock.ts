import { restoreField, Saveable, type SavedValue } from "./saved-state.ts";

/** Machine time is in ticks, and a tick is a nanosecond. */
export const MICROSECOND = 1_000;
export const MILLISECOND = 1_000_000;
export const SECOND = 1_000_000_000;
export const NEVER = Number.POSITIVE_INFINITY;

/** Whole cycles of an oscillator in a stretch of time. Exact up to 9 MHz, however long the stretch. */
export function cyclesIn(ticks: number, hertz: number): number {
  return Math.floor(ticks / SECOND) * hertz + Math.floor(((ticks % SECOND) * hertz) / SECOND);
}

/** The shortest stretch of time that holds this many cycles. */
export function ticksFor(cycles: number, hertz: number): number {
  return Math.floor(cycles / hertz) * SECOND + Math.ceil(((cycles % hertz) * SECOND) / hertz);
}

export interface TimeSource {
  readonly now: number;
  shortenRun(deadline: number): void;
}

/** A one-shot timer. Its callback is fixed when the device is built, so its deadline is all there is to save. */
export class Timer extends Saveable {
  deadline = NEVER;

  constructor(
    private readonly clock: Clock,
    readonly expire: () => void,
  ) {
    super();
  }

  get armed(): boolean {
    return this.deadline !== NEVER;
  }

  /** A time that has passed means the end of the current instruction. */
  at(time: number): void {
    const previous = this.deadline;
    this.deadline = time;
    this.clock.moved(previous, time);
  }

  after(ticks: number): void {
    this.at(this.clock.now + ticks);
  }

  cancel(): void {
    this.at(NEVER);
  }

  save(): SavedValue {
    return this.deadline;
  }

  restore(saved: SavedValue, path: string): void {
    this.at(restoreField(this.deadline, saved, path));
  }
}

/** The event queue. A machine has a few dozen timers, for which a scan is quicker than a heap. */
export class Clock {
  /** The earliest deadline. */
  nextEvent = NEVER;
  private readonly timers: Timer[] = [];

  constructor(private readonly source: TimeSource) {}

  get now(): number {
    return this.source.now;
  }

  timer(expire: () => void): Timer {
    const timer = new Timer(this, expire);
    this.timers.push(timer);
    return timer;
  }

  /** Fires all that is due, in order of deadline and then of creation, which a restored machine shares. */
  fireDue(): void {
    while (this.nextEvent <= this.now) {
      const timer = this.earliest();
      timer.cancel();
      timer.expire();
    }
  }

  /** For `Timer` alone. */
  moved(from: number, to: number): void {
    if (to < this.nextEvent) {
      this.nextEvent = to;
      this.source.shortenRun(to);
    } else if (from === this.nextEvent && from !== to) {
      this.nextEvent = this.earliest().deadline;
    }
  }

  private earliest(): Timer {
    let earliest = this.timers[0];
    for (const timer of this.timers) if (timer.deadline < earliest.deadline) earliest = timer;
    return earliest;
  }
}
