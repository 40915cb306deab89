import { MILLISECOND, NEVER, SECOND } from "@simlab/machine";

/** Decides how a machine's idle time relates to the world outside. A busy machine is never held back. */
export interface Pacing {
  /** How many host milliseconds an idle machine must wait before it may jump to `time`. */
  delayUntil(time: number): number;
  /** The machine time that corresponds to this moment. An idle machine moves up to it before it takes input. */
  present(): number;
  /** The machine has stopped at `now`, after working or after serial traffic if `talked`. */
  reached(now: number, talked: boolean): void;
}

/** Host timers are no finer than this, so a shorter wait is skipped and made up for in the next one. */
const LEAD = MILLISECOND;
/** Lateness is made up only this far. Beyond it the guest's timeouts would expire before its peers could answer. */
const LAG = 2 * MILLISECOND;

/** Idle time follows the host's clock, `speed` times as fast. */
export class WallClockPacing implements Pacing {
  private offset: number;

  constructor(
    private readonly speed = 1,
    private readonly hostMilliseconds: () => number = () => performance.now(),
  ) {
    this.offset = -this.hostTime();
  }

  delayUntil(time: number): number {
    const early = (time - this.present()) / this.speed;
    return early > LEAD ? early / MILLISECOND : 0;
  }

  present(): number {
    return this.hostTime() + this.offset;
  }

  reached(now: number): void {
    const lag = this.present() - now;
    this.offset += Math.min(Math.max(lag, -LEAD * this.speed), LAG * this.speed) - lag;
  }

  private hostTime(): number {
    return Math.floor(this.hostMilliseconds() * MILLISECOND * this.speed);
  }
}

const SILENCE = 10 * 60 * SECOND;
const SILENT_SPEED = 50;

/**
 * Idle time is skipped. A kernel with nothing to do still has timers, which would keep a host core busy for ever,
 * so a machine that has long been silent is held to a brisk multiple of the host's clock until it speaks again.
 */
export class SkippingPacing implements Pacing {
  private readonly whenSilent: WallClockPacing;
  private now = 0;
  private silentFrom = SILENCE;

  constructor(hostMilliseconds?: () => number) {
    this.whenSilent = new WallClockPacing(SILENT_SPEED, hostMilliseconds);
  }

  delayUntil(time: number): number {
    return time !== NEVER && this.now < this.silentFrom ? 0 : this.whenSilent.delayUntil(time);
  }

  present(): number {
    return this.now;
  }

  reached(now: number, talked: boolean): void {
    this.now = now;
    if (talked) this.silentFrom = now + SILENCE;
    this.whenSilent.reached(now);
  }
}
