import { InputError, type Machine, NEVER, type Timer } from "@simlab/machine";

/** Whatever gives a machine its time: the shell's own loop, or a lab's. */
export interface Driver {
  /** Brings a sleeping machine up to the present. */
  touch(): void;
  /** Turns on a machine that has never been on. */
  prepare?(): void;
  /** The machine is no longer paused. */
  wake(): void;
}

/**
 * A machine as commands see it: one that can be stopped and set going. Its guest cannot tell that it was stopped.
 * In a lab that runs in lockstep, the other machines wait for a stopped one.
 */
export class Target {
  /** Why it last stopped. Empty if it was simply told to. */
  reason = "";
  private readonly alarm: Timer;
  private readonly timers: { timer: Timer; ring?: () => void }[] = [];
  private readonly listeners = new Set<(reason: string) => void>();

  constructor(
    readonly machine: Machine,
    private readonly driver: Driver,
  ) {
    // The timer is none of the machine's fields, and so is not saved.
    this.alarm = machine.clock.timer(() => this.stop());
    machine.onHalt = () => this.halted(machine.stopReason || "it is off");
  }

  get running(): boolean {
    return this.machine.on && !this.machine.paused;
  }

  /** Whether it is running towards a time at which something is due. */
  get hasDeadline(): boolean {
    return this.running && (this.alarm.armed || this.timers.some(({ timer }) => timer.armed));
  }

  /** To be called before anything from outside looks at the machine or changes it. The shell does so for commands. */
  touch(): void {
    this.driver.touch();
  }

  /** Returns at once. The machine stops by itself after `ticks`, each of which is an instruction unless it is idle. */
  go(ticks = NEVER): void {
    const { machine } = this;
    this.driver.prepare?.();
    machine.resume();
    if (!machine.on) throw new InputError("The machine is off. shell.reset turns it on.");
    this.alarm.after(ticks);
    machine.paused = false;
    this.driver.wake();
  }

  /** It may be called in the middle of an instruction, which completes. `reason` completes "Stopped: ...". */
  stop(reason = ""): void {
    if (!this.running) return;
    this.machine.paused = true;
    this.machine.processor.shortenRun(this.machine.now);
    this.halted(reason);
  }

  /** `listener` is called between instructions whenever the machine stops or goes off. Returns what removes it. */
  onStop(listener: (reason: string) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** Calls `ring` between instructions, once this much machine time has passed. Returns what cancels it. */
  after(ticks: number, ring: () => void): () => void {
    // A clock never forgets a timer, so they are used again.
    let slot = this.timers.find((candidate) => !candidate.ring);
    if (!slot) {
      const added: (typeof this.timers)[number] = { timer: this.machine.clock.timer(() => added.ring?.()) };
      this.timers.push(added);
      slot = added;
    }
    const own = slot;
    this.touch();
    own.ring = ring;
    own.timer.after(ticks);
    return () => {
      own.timer.cancel();
      own.ring = undefined;
    };
  }

  /** Gives the reason, once the machine is not running. */
  stopped(): Promise<string> {
    if (!this.running) return Promise.resolve(this.reason);
    return new Promise((resolve) => {
      const remove = this.onStop((reason) => {
        remove();
        resolve(reason);
      });
    });
  }

  private halted(reason: string): void {
    this.reason = reason;
    this.alarm.cancel();
    const listeners = [...this.listeners];
    queueMicrotask(() => {
      for (const listener of listeners) listener(reason);
    });
  }
}
