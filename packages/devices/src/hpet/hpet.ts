import {
  type Clock,
  type Device,
  deviceType,
  type FirmwarePlan,
  type FixedRegion,
  Input,
  Output,
} from "@simlab/machine";
import { INTEL } from "../pci-vendors.ts";
import { Comparator, Config, Halves, type MainCounter, TICKS_PER_COUNT } from "./comparator.ts";

const ADDRESS = 0xfed00000;
const TIMERS = 3;
const Register = { id: 0, period: 4, config: 0x10, status: 0x20, counter: 0xf0, timers: 0x100, end: 0x400 } as const;
const TimerRegister = { config: 0, routes: 4, target: 8, stride: 0x20 } as const;
const General = { enabled: 1, legacy: 2 } as const;
const Capability = { revision: 1, timers: (TIMERS - 1) << 8, wideCounter: 0x2000, legacy: 0x8000 } as const;
const ID = Object.values(Capability).reduce<number>((all, bits) => all | bits, INTEL << 16) >>> 0;
const FEMTOSECONDS_PER_TICK = 1_000_000;
/** The I/O APIC pins that a timer may choose. */
const ROUTES = [20, 21, 22, 23];

/** The event timer, at 100 MHz. The PIT's and the RTC's interrupts pass through it, since it can take their place. */
class Hpet implements Device, MainCounter {
  readonly inputs = { pit: new Input(() => this.update()), rtc: new Input(() => this.update()) };
  readonly outputs: Record<string, Output> = Object.fromEntries(
    ["irq0", "irq8", ...ROUTES.map((pin) => `pin${pin}`)].map((name) => [name, new Output()]),
  );
  readonly fields;
  readonly mappedRegisters: FixedRegion[] = [
    {
      base: ADDRESS,
      length: Register.end,
      read: (offset) => this.read(offset & ~3) >>> ((offset & 3) * 8),
      write: (offset, size, value) => size === 4 && this.write(offset, value),
    },
  ];
  /** The counter's value at `startedAt`. */
  private readonly start = new Halves();
  private readonly timers: Comparator[];

  constructor(private readonly clock: Clock) {
    this.timers = Array.from({ length: TIMERS }, (_, index) => new Comparator(clock, this, () => this.matched(index)));
    this.fields = {
      config: 0,
      start: this.start.fields,
      startedAt: 0,
      timers: this.timers.map(({ fields }) => fields),
    };
  }

  get running(): boolean {
    return (this.fields.config & General.enabled) !== 0;
  }

  get count(): bigint {
    return this.start.value + BigInt(this.counted);
  }

  get lastCountAt(): number {
    return this.fields.startedAt + this.counted * TICKS_PER_COUNT;
  }

  private get counted(): number {
    return this.running ? Math.floor((this.clock.now - this.fields.startedAt) / TICKS_PER_COUNT) : 0;
  }

  reset(): void {
    this.fields.config = 0;
    this.start.value = 0n;
    for (const timer of this.timers) timer.reset();
    this.update();
  }

  prepareBoot(plan: FirmwarePlan): void {
    plan.hpet = { address: ADDRESS, id: ID };
  }

  private timerAt(offset: number): Comparator | undefined {
    return this.timers[Math.floor((offset - Register.timers) / TimerRegister.stride)];
  }

  private read(offset: number): number {
    const timer = this.timerAt(offset);
    switch (offset) {
      case Register.id:
        return ID;
      case Register.period:
        return TICKS_PER_COUNT * FEMTOSECONDS_PER_TICK;
      case Register.config:
        return this.fields.config;
      case Register.status:
        return this.timers.reduce((bits, { fields }, index) => bits | (Number(fields.active) << index), 0);
      case Register.counter:
        return (this.start.fields.low + this.counted) % 2 ** 32;
      case Register.counter + 4:
        return Number(BigInt.asUintN(32, this.count >> 32n));
      default:
        return timer ? readTimer(timer, offset % TimerRegister.stride) : 0;
    }
  }

  private write(offset: number, value: number): void {
    const timer = this.timerAt(offset);
    const half = offset & 4 ? "high" : "low";
    if (timer) {
      const register = offset % TimerRegister.stride;
      if (register === TimerRegister.config) timer.configure(value);
      if ((register & ~4) === TimerRegister.target) timer.write(half, value);
    } else if (offset === Register.status) {
      for (const [index, { fields }] of this.timers.entries()) fields.active &&= !(value & (1 << index));
    } else if (offset === Register.config || (offset & ~4) === Register.counter) {
      const { count, lastCountAt, running } = this;
      this.start.value = count;
      this.fields.startedAt = running ? lastCountAt : this.clock.now;
      if (offset === Register.config) this.fields.config = value & (General.enabled | General.legacy);
      else this.start.fields[half] = value;
      for (const each of this.timers) each.schedule();
    }
    this.update();
  }

  private outputOf(index: number): Output | undefined {
    const legacy = this.fields.config & General.legacy ? ["irq0", "irq8"][index] : undefined;
    return this.outputs[legacy ?? `pin${this.timers[index].route}`];
  }

  private matched(index: number): void {
    const { fields } = this.timers[index];
    if (fields.config & Config.level) {
      fields.active = true;
      this.update();
    } else if (fields.config & Config.enabled) {
      this.outputOf(index)?.set(true);
      this.update();
    }
  }

  private update(): void {
    const { pit, rtc } = this.inputs;
    const { irq0, irq8 } = this.outputs;
    const passes = !(this.fields.config & General.legacy);
    const raised = [passes && pit.level && irq0, passes && rtc.level && irq8];
    this.timers.forEach(({ fields }, index) => {
      if (this.running && fields.active && fields.config & Config.enabled) raised.push(this.outputOf(index) ?? false);
    });
    for (const output of Object.values(this.outputs)) output.set(raised.includes(output));
  }
}

function readTimer({ fields, target }: Comparator, register: number): number {
  if (register === TimerRegister.config) return fields.config | Config.canBePeriodic | Config.is64Bits;
  if (register === TimerRegister.routes) return ROUTES.reduce((bits, pin) => bits | (1 << pin), 0);
  return (register & ~4) === TimerRegister.target ? target.fields[register & 4 ? "high" : "low"] : 0;
}

export const hpet = deviceType({}, ({ clock }) => new Hpet(clock));
