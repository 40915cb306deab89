import type { LabClock, Watch } from "./clock.ts";
import type { RunningMachine } from "./machine.ts";
import type { Supervisor } from "./supervisor.ts";

/**
 * Machines run freely, each on its own clock, which falls behind the host's when the guest is busy.
 * Durations are measured on those clocks, so a slow host makes a lab slower but does not time it out.
 */
export class PacedClock implements LabClock {
  readonly deterministic = false;
  now = 0;

  constructor(
    private readonly machines: () => RunningMachine[],
    private readonly supervisor: Supervisor,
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

  /** Returns the time that it took. */
  private async watch(duration: number, { machine, until }: Watch): Promise<number> {
    if (until()) return 0;
    const { node } = machine;
    let listener = (_port: number, _bytes: Uint8Array, _time: number): void => {};
    const happened = new Promise<number>((resolve) => {
      listener = (_port, _bytes, time) => until() && resolve(time);
    });
    node.on("serial", listener);
    try {
      const { time: start } = await node.status();
      const end = await Promise.race([happened, node.alarm(start + duration).then(({ time }) => time)]);
      return Math.max(0, Math.min(end - start, duration));
    } finally {
      node.off("serial", listener);
    }
  }
}
