import { InputError, type Machine, NEVER, type Timer } from "@simlab/machine";

/** Whatever gives a machine its time: the shell's own loop, or a lab's. */
export interface Driver {
  /** Brings a sleeping machine up to the present. */
  touch(): void;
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
  private readonly listeners = new Set<(reason: string) => void>();

  constructor(
    readonly machine: Machine,
    private readonly driver: Driver,
  ) {
    // The timer is none of the machine's fields, and so is not saved.
    this.alarm = machine.clock.timer(() => this.stop());
    machine.onHalt = () => this.halted("it is off");
  }

  get running(): boolean {
    return this.machine.on && !this.machine.paused;
  }

  /** To be called before anything from outside looks at the machine or changes it. The shell does so for commands. */
  touch(): void {
    this.driver.touch();
  }

  /** Returns at once. The machine stops by itself after `ticks`, each of which is an instruction unless it is idle. */
  go(ticks = NEVER): void {
    const { machine } = this;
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
