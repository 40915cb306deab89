import type { MediatorClient, RunResult } from "@simlab/mediator";
import { MICROSECOND } from "../duration.ts";
import type { BrokenFrame, LabClock, Watch } from "./clock.ts";
import type { RunningMachine } from "./machine.ts";
import type { Supervisor } from "./supervisor.ts";
import { WallPace } from "./wall-pace.ts";

/** The least delay of any link, and the time from a flag to its hold. */
export const WINDOW = 500 * MICROSECOND;

interface Pass {
  end: number;
  watch: Watch | undefined;
  resolve(): void;
}

interface Breakpoint {
  filter: string;
  resolve(frame: BrokenFrame | undefined): void;
}

const hasHappened = (watch: Watch | undefined): boolean =>
  watch !== undefined && (watch.machine.isOff || watch.until());

/**
 * Drives the mediator's `run`. The lab is held for many reasons, of which some depend on the host. Passes are looked at
 * only at the holds that do not: a pass's end, and one window after a flag.
 */
export class LockstepClock implements LabClock {
  readonly deterministic = true;
  isPaused = false;
  private readonly passes = new Set<Pass>();
  private readonly holds: (() => unknown)[] = [];
  private readonly reactions: (() => void)[] = [];
  private readonly flagged = new Set<string>();
  /** One window after the first flag since the passes were last looked at. */
  private flagHold = Infinity;
  private breakpoint: Breakpoint | undefined;
  private pace: WallPace | undefined;
  private sleep: NodeJS.Timeout | undefined;
  private isDriving = false;
  private isRunning = false;
  private isClosed = false;

  constructor(
    private readonly machines: ReadonlyMap<string, RunningMachine>,
    private readonly network: Pick<MediatorClient, "run" | "pause" | "whenLossIsKnown">,
    private readonly supervisor: Supervisor,
    public now = 0,
  ) {}

  pass(duration: number, watch?: Watch): Promise<void> {
    const passed = new Promise<void>((resolve) => {
      this.whenHeld(async () => {
        await watch?.machine.catchUp();
        if (hasHappened(watch)) resolve();
        else this.passes.add({ end: this.now + Math.round(duration), watch, resolve });
      });
    });
    return this.supervisor.guard(passed);
  }

  hold<Result>(action: () => Result | Promise<Result>): Promise<Result> {
    const done = new Promise<Result>((resolve, reject) => {
      this.whenHeld(async () => {
        // A link that was changed during this hold has left its node a message, which a run of no length applies.
        await this.run(this.now);
        await Promise.all([...this.machines.values()].map((machine) => machine.catchUp()));
        await Promise.resolve().then(action).then(resolve, reject);
      });
    });
    return this.supervisor.guard(done);
  }

  input(give: () => void): void {
    this.whenHeld(give);
  }

  afterFlag(react: () => void): void {
    this.reactions.push(react);
  }

  followWallClock(): void {
    this.whenHeld(() => {
      if (this.pace) return;
      const pace = new WallPace();
      for (const { node } of this.machines.values()) node.on("serial", () => pace.stir());
      this.pace = pace;
    });
  }

  pause(): Promise<void> {
    this.isPaused = true;
    return this.hold(() => {});
  }

  resume(): void {
    this.isPaused = false;
    this.drive();
  }

  breakOn(filter: string, signal?: AbortSignal): Promise<BrokenFrame | undefined> {
    const breakpoint: Breakpoint = { filter, resolve() {} };
    const broken = new Promise<BrokenFrame | undefined>((resolve) => {
      breakpoint.resolve = resolve;
    });
    const callOff = (): void => this.whenHeld(() => this.breakpoint === breakpoint && this.endBreakpoint(undefined));
    this.whenHeld(() => {
      this.endBreakpoint(undefined);
      this.breakpoint = breakpoint;
    });
    if (signal?.aborted) callOff();
    signal?.addEventListener("abort", callOff);
    return this.supervisor.guard(broken).finally(() => signal?.removeEventListener("abort", callOff));
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.sleep);
  }

  private get isOver(): boolean {
    return this.isClosed || this.supervisor.failure !== undefined;
  }

  private whenHeld(action: () => unknown): void {
    this.pace?.stir();
    // If the mediator is gone, the run that is under way says so.
    if (this.holds.push(action) === 1 && this.isRunning) this.network.pause().catch(() => {});
    this.drive();
  }

  private async drive(): Promise<void> {
    if (this.isDriving) return;
    this.isDriving = true;
    clearTimeout(this.sleep);
    try {
      while (!this.isOver) {
        const action = this.holds.shift();
        if (action) await action();
        else if (this.mayAdvance()) await this.advance();
        else break;
      }
    } catch (error) {
      // The client reports a lost mediator with its cause, which is better than that of a request.
      await this.network.whenLossIsKnown();
      if (!this.isClosed) this.supervisor.fail(error as Error);
    }
    this.isDriving = false;
  }

  private mayAdvance(): boolean {
    if (this.isPaused) return false;
    if (!this.pace) return this.passes.size > 0;
    const delay = this.pace.delay(this.now);
    if (delay > 0) this.sleep = setTimeout(() => this.drive(), delay);
    return delay === 0;
  }

  private nextLook(): number {
    return Math.min(this.flagHold, ...[...this.passes].map(({ end }) => end));
  }

  private async advance(): Promise<void> {
    const watches = [...this.passes].flatMap(({ watch }) => watch ?? []);
    for (const machine of this.machines.values()) machine.flagFor(watches.filter((watch) => watch.machine === machine));
    await this.run(Math.min(this.nextLook(), this.pace ? this.now + this.pace.stride(this.now) : Infinity));
    if (this.now >= this.nextLook()) await this.look();
  }

  private async run(until: number): Promise<void> {
    await Promise.all([...this.machines.values()].map(({ node }) => node.settled()));
    const moves = until > this.now;
    if (moves && this.holds.length > 0) return;
    this.isRunning = moves;
    const result = await this.network.run({ until, breakOn: this.breakpoint?.filter });
    this.isRunning = false;
    await this.note(result);
  }

  private async note({ time, flags, frame, lost }: RunResult): Promise<void> {
    this.now = time;
    for (const flag of flags) {
      this.flagged.add(flag.node);
      this.flagHold = Math.min(this.flagHold, flag.time + WINDOW);
    }
    if (frame) {
      this.isPaused = true;
      this.endBreakpoint({ ...frame, time, bytes: Buffer.from(frame.bytes, "base64") });
    }
    if (lost && !this.isClosed) {
      await this.machines.get(lost.node)?.abandon(lost.cause);
      this.flagHold = time;
    }
  }

  private async look(): Promise<void> {
    const watched = [...this.passes].map(({ watch }) => watch?.machine);
    const speakers = [...this.machines].filter(
      ([name, machine]) => this.flagged.has(name) || watched.includes(machine),
    );
    await Promise.all(speakers.map(([, machine]) => machine.catchUp()));
    this.flagged.clear();
    this.flagHold = Infinity;
    for (const react of this.reactions.splice(0)) react();
    for (const pass of this.passes) {
      if (this.now < pass.end && !hasHappened(pass.watch)) continue;
      this.passes.delete(pass);
      pass.resolve();
    }
  }

  private endBreakpoint(frame: BrokenFrame | undefined): void {
    this.breakpoint?.resolve(frame);
    this.breakpoint = undefined;
  }
}
