import { type Entry, Schedule } from "./schedule.ts";

/** Lab time: it stands still until it is moved. */
export class LabClock extends Schedule {
  constructor(
    readonly epoch: number,
    private time = 0,
  ) {
    super();
  }

  now(): number {
    return this.time;
  }

  /** Moves to the time of `entry`, which is `first`, and lets it happen. */
  fire(entry: Entry): void {
    this.remove(entry);
    this.time = Math.max(this.time, entry.time);
    entry.happening.fire();
  }

  /** Lets all happen that is due before `time`, and stops there. */
  advanceTo(time: number): void {
    for (let entry = this.first; entry && entry.time < time; entry = this.first) this.fire(entry);
    this.time = Math.max(this.time, time);
  }
}
