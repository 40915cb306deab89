import { type Clock, MICROSECOND, NEVER, register, SECOND, type Timer } from "@simlab/machine";
import { hex } from "./automation.ts";
import type { E1000 } from "./e1000.ts";

export const Cause = {
  transmitWrittenBack: 0x00001,
  transmitQueueEmpty: 0x00002,
  linkChanged: 0x00004,
  receiveRingLow: 0x00010,
  receiveOverrun: 0x00040,
  received: 0x00080,
  phyAccessDone: 0x00200,
  smallPacket: 0x10000,
} as const;
/** The reserved bits 5 and 8 work too: the self-test of Intel's own driver relies on them. */
const ALL_CAUSES = 0x1ffff;
const THROTTLE_UNIT_TICKS = 256;
const DELAY_UNIT_TICKS = 1024;

export const interruptRegisters = {
  // 13.4.17: reading acknowledges every pending cause.
  ICR: register<E1000>(0x00c0, {
    writable: 0,
    read: (nic) => nic.interrupts.takePending(),
    write: (nic, causes) => nic.interrupts.clear(causes),
  }),
  ITR: register<E1000>(0x00c4, { writable: 0xffff }),
  ICS: register<E1000>(0x00c8, {
    writable: 0,
    read: (nic) => nic.interrupts.pending,
    write: (nic, causes) => nic.interrupts.raise(causes),
  }),
  IMS: register<E1000>(0x00d0, { writable: 0, write: (nic, causes) => nic.interrupts.enable(causes, true) }),
  IMC: register<E1000>(0x00d8, { writable: 0, write: (nic, causes) => nic.interrupts.enable(causes, false) }),
};
const { ICR, ITR, IMS } = interruptRegisters;

export class Interrupts {
  readonly state: { asserted: boolean; quietUntil: number; throttle: Timer };

  constructor(
    private readonly nic: E1000,
    private readonly clock: Clock,
  ) {
    this.state = { asserted: false, quietUntil: 0, throttle: clock.timer(() => this.update()) };
  }

  get pending(): number {
    return this.nic.registers.get(ICR);
  }

  /** Follows a reset of the registers. */
  reset(): void {
    this.state.quietUntil = 0;
    this.state.throttle.cancel();
    this.update();
  }

  raise(causes: number): void {
    this.nic.registers.set(ICR, this.pending | (causes & ALL_CAUSES));
    this.update();
  }

  clear(causes: number): void {
    this.nic.registers.set(ICR, this.pending & ~causes);
    this.update();
  }

  takePending(): number {
    const { pending } = this;
    this.clear(pending);
    return pending;
  }

  enable(causes: number, enabled: boolean): void {
    const mask = this.nic.registers.get(IMS);
    this.nic.registers.set(IMS, (enabled ? mask | causes : mask & ~causes) & ALL_CAUSES);
    this.update();
  }

  /** 13.4.18: ITR is the least time from one assertion to the next. */
  private update(): void {
    const { state, nic } = this;
    const wanted = (this.pending & nic.registers.get(IMS)) !== 0;
    if (wanted === state.asserted) return;
    if (wanted) {
      const { now } = this.clock;
      if (now < state.quietUntil) {
        state.throttle.at(state.quietUntil);
        return;
      }
      const { interruptRate } = nic.tuning;
      const tuned = interruptRate && Math.ceil(SECOND / interruptRate);
      state.quietUntil = now + Math.max(nic.registers.get(ITR) * THROTTLE_UNIT_TICKS, tuned);
      if (nic.logging.i) nic.log(`interrupt for causes ${hex(this.pending & nic.registers.get(IMS))}`);
    }
    state.asserted = wanted;
    nic.pci.setInterrupt(wanted);
  }
}

/** 3.2.7 and 3.4.3: a cause held back until the traffic pauses, but no longer than an absolute limit. */
export class DelayedCause {
  readonly state: { limit: number; timer: Timer };

  constructor(
    private readonly clock: Clock,
    private readonly raise: () => void,
  ) {
    this.state = { limit: NEVER, timer: clock.timer(() => this.post(0, 0)) };
  }

  /** `delay` and `limit` are in the registers' units: 0 means now, and no limit. The user may set a least delay. */
  post(delay: number, limit: number, leastMicroseconds = 0): void {
    if (delay === 0 && leastMicroseconds === 0) {
      this.cancel();
      this.raise();
      return;
    }
    const { state } = this;
    const { now } = this.clock;
    if (!state.timer.armed && limit) state.limit = now + limit * DELAY_UNIT_TICKS;
    state.timer.at(Math.min(now + Math.max(delay * DELAY_UNIT_TICKS, leastMicroseconds * MICROSECOND), state.limit));
  }

  flush(): void {
    if (this.state.timer.armed) this.post(0, 0);
  }

  cancel(): void {
    this.state.limit = NEVER;
    if (this.state.timer.armed) this.state.timer.cancel();
  }
}
