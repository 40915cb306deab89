import type { Clock, Timer } from "../clock.ts";

/** A timer that is cheap to put off, since protocols put theirs off with every packet. */
export class Deadline {
  private due = Infinity;
  private timer: Timer | undefined;
  private timerDue = Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly action: () => void,
  ) {}

  get pending(): boolean {
    return this.due !== Infinity;
  }

  /** Replaces any earlier setting. */
  set(delay: number): void {
    this.due = this.clock.now() + delay;
    if (this.due < this.timerDue) this.arm(delay);
  }

  clear(): void {
    this.due = Infinity;
    this.timerDue = Infinity;
    this.timer?.cancel();
  }

  private arm(delay: number): void {
    this.timer?.cancel();
    this.timerDue = this.due;
    this.timer = this.clock.after(delay, () => {
      if (this.due > this.timerDue) {
        this.arm(Math.max(0, this.due - this.clock.now()));
      } else {
        this.clear();
        this.action();
      }
    });
  }
}
