import { Failure } from "../errors.ts";
import type { LabClock, Watch } from "./clock.ts";
import type { RunningMachine } from "./machine.ts";
import type { Supervisor } from "./supervisor.ts";

/**
 * Machines run freely, each on its own clock, which falls behind the host's when the guest is busy.
 * Durations are measured on those clocks, so a slow host makes a lab slower but does not time it out.
 */
export class PacedClock implements LabClock {
  readonly deterministic = false;
  isPaused = false;
  private holds = 0;
  private isFrozen = false;

  constructor(
    private readonly machines: () => RunningMachine[],
    private readonly supervisor: Supervisor,
    public now = 0,
  ) {}

  async pass(duration: number, watch?: Watch): Promise<void> {
    if (watch) {
      this.now += await this.supervisor.guard(this.watch(duration, watch));
    } else {
      const alarms = this.machines().map(async ({ node }) => node.alarm((await node.status()).time + duration));
      await this.supervisor.guard(Promise.all(alarms));
      this.now += duration;
    }
  }

  /** The machines stop within a moment of each other, and the mediator's clock goes on. */
  async hold<Result>(action: () => Result | Promise<Result>): Promise<Result> {
    this.holds++;
    try {
      await this.supervisor.guard(this.freezeOrThaw());
      return await action();
    } finally {
      this.holds--;
      this.freezeOrThaw();
    }
  }

  input(give: () => void): void {
    give();
  }

  afterFlag(react: () => void): void {
    react();
  }

  /** The machines do so by themselves. */
  followWallClock(): void {}

  pause(): Promise<void> {
    this.isPaused = true;
    return this.hold(() => {});
  }

  resume(): void {
    this.isPaused = false;
    this.freezeOrThaw();
  }

  async breakOn(): Promise<never> {
    throw new Failure("only a lab in lockstep can stop in front of a frame, and this one follows the host's clock");
  }

  /** The machines run until they are stopped. */
  close(): void {}

  private freezeOrThaw(): Promise<unknown> {
    const frozen = this.isPaused || this.holds > 0;
    if (frozen !== this.isFrozen) for (const { node } of this.machines()) node.setFrozen(frozen);
    this.isFrozen = frozen;
    return Promise.all(this.machines().map(({ node }) => node.settled()));
  }

  /** Returns the time that it took. */
  private async watch(duration: number, { machine, until }: Watch): Promise<number> {
    if (until()) return 0;
    const { node } = machine;
    let look = (_time: number): unknown => undefined;
    const happened = new Promise<number>((resolve) => {
      look = (time) => until() && resolve(time);
    });
    const heard = (_port: number, _bytes: Uint8Array, time: number): unknown => look(time);
    node.on("serial", heard).on("powerOn", look);
    try {
      const { time: start } = await node.status();
      const end = await Promise.race([happened, node.alarm(start + duration).then(({ time }) => time)]);
      return Math.max(0, Math.min(end - start, duration));
    } finally {
      node.off("serial", heard).off("powerOn", look);
    }
  }
}
