import { type Clock, type CpuPins, MICROSECOND, NEVER } from "@simlab/machine";

const PERIODIC = 1 << 17;
const TSC_DEADLINE = 1 << 18;
/** Expiries closer than this merge into one, so that a count of 1 cannot stall the host. */
const SHORTEST_PERIOD = MICROSECOND;

const afterReset = () => ({
  periodic: false,
  usesDeadline: false,
  ticksPerCount: 2,
  initialCount: 0,
  /** When the count next reaches zero, or, if that is past and the timer periodic, when it once did. */
  zeroAt: NEVER,
});

/** The local APIC's timer. Before its divider it counts once a tick. */
export class ApicTimer {
  readonly state;
  private readonly clock: Clock;

  constructor(
    clock: Clock,
    private readonly cpu: CpuPins,
    private readonly entry: () => number,
    interrupt: () => void,
  ) {
    this.clock = clock;
    const expiry = clock.timer(() => {
      this.state.zeroAt = this.nextZero(clock.now);
      expiry.at(this.state.periodic ? this.nextZero(clock.now + SHORTEST_PERIOD - 1) : NEVER);
      interrupt();
    });
    this.state = { ...afterReset(), expiry };
  }

  reset(): void {
    Object.assign(this.state, afterReset());
    this.state.expiry.cancel();
  }

  modeWritten(): void {
    const { state } = this;
    const usesDeadline = (this.entry() & TSC_DEADLINE) !== 0;
    if (usesDeadline !== state.usesDeadline) {
      state.initialCount = 0;
      this.countDownFrom(0);
    }
    state.usesDeadline = usesDeadline;
    state.periodic = !usesDeadline && (this.entry() & PERIODIC) !== 0;
  }

  /** The TSC_DEADLINE register: 0 unless the timer is armed in that mode. */
  get deadline(): bigint {
    const { usesDeadline, expiry } = this.state;
    if (!usesDeadline || !expiry.armed) return 0n;
    return BigInt.asUintN(64, this.cpu.readTimeStamp() + BigInt(expiry.deadline - this.clock.now));
  }

  set deadline(stamp: bigint) {
    const { usesDeadline, expiry } = this.state;
    if (!usesDeadline) return;
    expiry.after(stamp === 0n ? NEVER : Math.max(Number(stamp - this.cpu.readTimeStamp()), 0));
  }

  start(count: number): void {
    if (this.state.usesDeadline) return;
    this.state.initialCount = count;
    this.countDownFrom(count);
  }

  setDivider(value: number): void {
    const remaining = this.currentCount();
    const exponent = (((value & 3) | ((value & 8) >> 1)) + 1) & 7;
    this.state.ticksPerCount = 1 << exponent;
    if (remaining > 0) this.countDownFrom(remaining);
  }

  currentCount(): number {
    const zeroAt = this.nextZero(this.clock.now);
    return zeroAt === NEVER ? 0 : Math.ceil((zeroAt - this.clock.now) / this.state.ticksPerCount);
  }

  private countDownFrom(count: number): void {
    const { state } = this;
    state.zeroAt = count ? this.clock.now + count * state.ticksPerCount : NEVER;
    state.expiry.at(state.zeroAt);
  }

  private nextZero(after: number): number {
    const { zeroAt, periodic, initialCount, ticksPerCount } = this.state;
    if (zeroAt > after) return zeroAt;
    const period = initialCount * ticksPerCount;
    return periodic ? after + period - ((after - zeroAt) % period) : NEVER;
  }
}
