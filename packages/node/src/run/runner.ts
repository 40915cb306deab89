import { type Machine, NEVER } from "@simlab/machine";
import type { Pacing } from "./pacing.ts";

/** The work between two looks at the event loop: about a millisecond of host time, against microseconds for a look. */
const SLICE_TICKS = 250_000;
/** What a jump over idle time counts as, so that a slice of nothing but timers ends too. */
const JUMP_TICKS = 1000;
const LONGEST_SLEEP_MILLISECONDS = 3_600_000;

interface Alarm {
  readonly time: number;
  readonly ring: () => void;
}

export type RunnableMachine = Pick<Machine, "now" | "on" | "idle" | "runUntil" | "runWhileBusy"> & {
  readonly paused?: boolean;
  readonly clock: { readonly nextEvent: number };
};

/** Runs a machine in slices on the event loop, and sleeps while it is idle. */
export class Runner {
  /** By time. */
  private readonly alarms: Alarm[] = [];
  private sleep: NodeJS.Timeout | undefined;
  private turn: NodeJS.Immediate | undefined;
  private running = false;

  constructor(
    private readonly machine: RunnableMachine,
    private readonly pacing: Pacing,
    /** Passes on what the machine has put out, and says whether there was any. */
    private readonly flush: () => boolean,
  ) {}

  start(): void {
    this.running = true;
    this.resume();
  }

  /** After the machine was paused or off. The time that has passed since is not made up. */
  resume(): void {
    this.pacing.reached(this.machine.now, true);
    this.wake();
  }

  stop(): void {
    this.running = false;
    clearTimeout(this.sleep);
    clearImmediate(this.turn);
    this.sleep = this.turn = undefined;
  }

  /** Calls `ring` when the machine reaches `time`, or goes off. It is no event of the machine's: guests cannot tell. */
  alarm(time: number, ring: () => void): void {
    const later = this.alarms.findIndex((alarm) => alarm.time > time);
    this.alarms.splice(later < 0 ? this.alarms.length : later, 0, { time, ring });
    this.touch();
  }

  /** To be called before anything from outside looks at the machine or reaches it. */
  touch(): void {
    if (this.sleep && this.machine.idle) {
      // Short of the next event, so that no instruction runs and nothing is put out.
      this.machine.runUntil(Math.min(this.pacing.present(), this.nextWake() - 1));
    }
    this.wake();
  }

  private wake(): void {
    if (!this.running || this.turn) return;
    clearTimeout(this.sleep);
    this.sleep = undefined;
    this.turn = setImmediate(() => this.takeTurn());
  }

  private nextWake(): number {
    return Math.min(this.machine.clock.nextEvent, this.nextAlarm());
  }

  private nextAlarm(): number {
    return this.alarms.length ? this.alarms[0].time : NEVER;
  }

  private takeTurn(): void {
    const { machine } = this;
    this.turn = undefined;
    const mustWait = this.runSlice();
    this.pacing.reached(machine.now, this.flush());
    while (this.alarms.length && (this.nextAlarm() <= machine.now || !machine.on)) this.alarms.shift()?.ring();
    if (!this.running || this.turn || !machine.on || machine.paused) return;
    const delay = mustWait ? this.pacing.delayUntil(this.nextWake()) : 0;
    if (delay === 0) this.wake();
    else this.sleep = setTimeout(() => this.wake(), Math.min(delay, LONGEST_SLEEP_MILLISECONDS));
  }

  /** True if it ended because the machine has to wait. */
  private runSlice(): boolean {
    const { machine } = this;
    for (let budget = SLICE_TICKS; budget > 0 && machine.on && !machine.paused && machine.now < this.nextAlarm(); ) {
      const start = machine.now;
      if (!machine.idle) {
        machine.runWhileBusy(Math.min(start + budget, this.nextAlarm()));
        budget -= machine.now - start;
      } else if (this.pacing.delayUntil(this.nextWake()) === 0) {
        machine.runUntil(this.nextWake());
        budget -= JUMP_TICKS;
      } else {
        return true;
      }
    }
    return false;
  }
}
