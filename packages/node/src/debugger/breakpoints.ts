import { InputError } from "@simlab/machine";

/** Starts to look out for something, and returns what ends that. `hit` takes what is worth telling about it. */
export type Trigger = (hit: (detail?: string) => void) => () => void;

export interface Breakpoint {
  readonly description: string;
  readonly trigger: Trigger;
  /** Of a breakpoint on execution. */
  readonly address?: bigint;
  /** How many hits it lets pass before it stops the machine. */
  readonly passes: number;
  hits: number;
  enabled: boolean;
  disarm?: () => void;
}

/** The numbered breakpoints. They apply to all CPUs. */
export class Breakpoints {
  readonly byNumber = new Map<number, Breakpoint>();
  private nextNumber = 0;
  private suspended = false;

  constructor(private readonly stop: (reason: string) => void) {}

  add(description: string, passes: number, trigger: Trigger, address?: bigint): number {
    const number = this.nextNumber++;
    this.byNumber.set(number, { description, trigger, address, passes, hits: 0, enabled: false });
    this.enable(number, true);
    return number;
  }

  get(number: number): Breakpoint {
    const breakpoint = this.byNumber.get(number);
    if (!breakpoint) throw new InputError(`There is no breakpoint ${number}. bl lists them.`);
    return breakpoint;
  }

  enable(number: number, enabled: boolean): void {
    const breakpoint = this.get(number);
    breakpoint.enabled = enabled;
    breakpoint.disarm?.();
    const hit = (detail?: string): void => {
      if (++breakpoint.hits > breakpoint.passes) this.stop(`breakpoint ${number}, ${detail ?? breakpoint.description}`);
    };
    breakpoint.disarm = enabled && !this.suspended ? breakpoint.trigger(hit) : undefined;
  }

  remove(number: number): void {
    this.enable(number, false);
    this.byNumber.delete(number);
  }

  /** Each keeps its own switch. */
  suspend(suspended: boolean): void {
    this.suspended = suspended;
    for (const [number, { enabled }] of this.byNumber) this.enable(number, enabled);
  }
}
