import { type Clock, NEVER } from "@simlab/machine";

export const Config = {
  level: 0x02,
  enabled: 0x04,
  periodic: 0x08,
  canBePeriodic: 0x10,
  is64Bits: 0x20,
  setValue: 0x40,
  force32Bits: 0x100,
  route: 0x3e00,
} as const;
const ROUTE_SHIFT = 9;
const WRITABLE = Config.level | Config.enabled | Config.periodic | Config.setValue | Config.force32Bits | Config.route;

export const TICKS_PER_COUNT = 10;

export interface MainCounter {
  readonly count: bigint;
  readonly running: boolean;
  /** The machine's time when the counter last changed. */
  readonly lastCountAt: number;
}

/** A 64-bit register as two saved words. */
export class Halves {
  readonly fields = { low: 0, high: 0 };

  get value(): bigint {
    return (BigInt(this.fields.high) << 32n) | BigInt(this.fields.low);
  }

  set value(value: bigint) {
    this.fields.low = Number(BigInt.asUintN(32, value));
    this.fields.high = Number(BigInt.asUintN(32, value >> 32n));
  }
}

/** One of the HPET's timers (IA-PC HPET Specification 1.0a, 2.3.8 and 2.3.9). */
export class Comparator {
  readonly target = new Halves();
  readonly period = new Halves();
  readonly fields;

  constructor(
    clock: Clock,
    private readonly counter: MainCounter,
    onMatch: () => void,
  ) {
    const match = clock.timer(() => {
      if (this.fields.config & Config.periodic) {
        this.target.value = BigInt.asUintN(this.width, this.target.value + this.period.value);
      }
      this.schedule();
      onMatch();
    });
    this.fields = { config: 0, active: false, target: this.target.fields, period: this.period.fields, match };
  }

  get route(): number {
    return (this.fields.config & Config.route) >> ROUTE_SHIFT;
  }

  private get width(): number {
    return this.fields.config & Config.force32Bits ? 32 : 64;
  }

  reset(): void {
    Object.assign(this.fields, { config: 0, active: false }).match.cancel();
    this.target.value = -1n;
    this.period.value = 0n;
  }

  configure(value: number): void {
    this.fields.config = value & WRITABLE;
    if (this.width === 32) this.target.fields.high = this.period.fields.high = 0;
    if (!(value & Config.level)) this.fields.active = false;
    this.schedule();
  }

  /** In periodic mode a write sets the period, and the next match too only after `setValue`. */
  write(half: "low" | "high", value: number): void {
    const { fields, width } = this;
    if (half === "high" && width === 32) return;
    if (!(fields.config & Config.periodic) || fields.config & Config.setValue) this.target.fields[half] = value;
    this.period.fields[half] = value;
    if (half === "high" || width === 32) fields.config &= ~Config.setValue;
    this.schedule();
  }

  schedule(): void {
    const { count, running, lastCountAt } = this.counter;
    // A value that the counter has just reached comes round again only when it wraps.
    const distance = BigInt.asUintN(this.width, this.target.value - count - 1n) + 1n;
    const time = lastCountAt + Number(distance) * TICKS_PER_COUNT;
    this.fields.match.at(running && Number.isSafeInteger(time) ? time : NEVER);
  }
}
