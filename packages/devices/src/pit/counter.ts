import { type Clock, cyclesIn, NEVER, ticksFor } from "@simlab/machine";
import { fromBcd, toBcd } from "../bcd.ts";

const HERTZ = 1_193_182;
const Mode = { terminalCount: 0, oneShot: 1, rate: 2, squareWave: 3, softwareStrobe: 4, hardwareStrobe: 5 } as const;
const Access = { low: 1, high: 2, both: 3 } as const;
const Status = { output: 0x80, nullCount: 0x40 } as const;
const NONE = -1;

const afterControlWord = (control: number) => ({
  /** The low six bits of the control word. */
  control,
  /** The count as last written, or 0 if there is none yet. */
  written: 0,
  /** The count that the counter is running down from, or 0 if it has not started. */
  period: 0,
  /** The input cycle at which it began. */
  start: 0,
  /** While the gate holds the counter, the cycle at which it stopped. */
  pausedAt: NONE,
  /** In the periodic modes, the cycle at which `written` takes over. */
  reloadAt: NEVER,
  lowByteWritten: NONE,
  readHighNext: false,
  latchedCount: NONE,
  latchedStatus: NONE,
});

/** One counter of an 8254. It does no work as time passes: its value and output are computed when asked for. */
export class Counter {
  readonly state = { ...afterControlWord(0), gate: true };

  constructor(private readonly clock: Clock) {}

  reset(gate: boolean): void {
    Object.assign(this.state, afterControlWord(Access.both << 4), { gate });
  }

  writeControl(control: number): void {
    Object.assign(this.state, afterControlWord(control & 0x3f));
  }

  get output(): boolean {
    const elapsed = this.elapsed();
    const { period, gate } = this.state;
    const { mode } = this;
    if (period === 0) return mode !== Mode.terminalCount;
    if (mode === Mode.rate) return !gate || elapsed % period !== period - 1;
    if (mode === Mode.squareWave) return !gate || elapsed % period < period / 2;
    return mode <= Mode.oneShot ? elapsed >= period : elapsed !== period;
  }

  /** The time at which the output next changes. */
  nextChange(): number {
    const elapsed = this.elapsed();
    const { period, start, pausedAt } = this.state;
    if (period === 0 || pausedAt !== NONE) return NEVER;
    let cycle = period;
    if (this.isPeriodic) {
      const phase = elapsed % period;
      const falls = this.mode === Mode.rate ? period - 1 : Math.ceil(period / 2);
      cycle = elapsed - phase + (phase < falls ? falls : period);
    } else if (elapsed === period && this.mode >= Mode.softwareStrobe) {
      cycle = period + 1;
    }
    return cycle > elapsed ? ticksFor(start + cycle, HERTZ) : NEVER;
  }

  setGate(level: boolean): void {
    const { state, mode } = this;
    if (level === state.gate) return;
    this.elapsed();
    state.gate = level;
    if (!level) {
      if (!this.isGateTriggered) state.pausedAt = this.cycle;
    } else if (mode !== Mode.terminalCount && mode !== Mode.softwareStrobe) {
      this.begin();
    } else if (state.pausedAt !== NONE) {
      state.start += this.cycle - state.pausedAt;
      state.pausedAt = NONE;
    }
  }

  latchCount(): void {
    if (this.state.latchedCount === NONE) this.state.latchedCount = this.count();
  }

  latchStatus(): void {
    const { state } = this;
    if (state.latchedStatus !== NONE) return;
    const output = this.output ? Status.output : 0;
    const loaded = state.period !== 0 && state.period === state.written;
    state.latchedStatus = output | (loaded ? 0 : Status.nullCount) | state.control;
  }

  read(): number {
    const { state, access } = this;
    const status = state.latchedStatus;
    state.latchedStatus = NONE;
    if (status !== NONE) return status;
    const count = state.latchedCount === NONE ? this.count() : state.latchedCount;
    const high = access === Access.high || state.readHighNext;
    state.readHighNext = access === Access.both && !high;
    if (!state.readHighNext) state.latchedCount = NONE;
    return high ? count >> 8 : count & 0xff;
  }

  write(value: number): void {
    const { state, access } = this;
    if (access === Access.both && state.lowByteWritten === NONE) {
      state.lowByteWritten = value;
      if (this.mode === Mode.terminalCount) state.period = 0;
      return;
    }
    const count = access === Access.low ? value : (value << 8) | Math.max(state.lowByteWritten, 0);
    const elapsed = this.elapsed();
    state.lowByteWritten = NONE;
    state.written = (this.isBcd ? fromBcd(count) : count) || this.modulus;
    if (this.isPeriodic && state.period !== 0 && state.gate) {
      state.reloadAt = state.start + elapsed - (elapsed % state.period) + state.period;
    } else if (!this.isGateTriggered) {
      this.begin();
    }
  }

  private get mode(): number {
    const mode = (this.state.control >> 1) & 7;
    return mode > Mode.hardwareStrobe ? mode & 3 : mode;
  }

  private get access(): number {
    return this.state.control >> 4;
  }

  private get isBcd(): boolean {
    return (this.state.control & 1) !== 0;
  }

  private get modulus(): number {
    return this.isBcd ? 10_000 : 0x10000;
  }

  private get isPeriodic(): boolean {
    return this.mode === Mode.rate || this.mode === Mode.squareWave;
  }

  private get isGateTriggered(): boolean {
    return this.mode === Mode.oneShot || this.mode === Mode.hardwareStrobe;
  }

  private get cycle(): number {
    return cyclesIn(this.clock.now, HERTZ);
  }

  private begin(): void {
    const { state, cycle } = this;
    Object.assign(state, { period: state.written, start: cycle, reloadAt: NEVER, pausedAt: state.gate ? NONE : cycle });
  }

  private elapsed(): number {
    const { state } = this;
    const cycle = state.pausedAt === NONE ? this.cycle : state.pausedAt;
    if (cycle >= state.reloadAt)
      Object.assign(state, { period: state.written, start: state.reloadAt, reloadAt: NEVER });
    return cycle - state.start;
  }

  private count(): number {
    const elapsed = this.elapsed();
    const { period, written } = this.state;
    const { mode, modulus } = this;
    let count = period - (elapsed % modulus) + modulus;
    if (period === 0) count = written;
    else if (mode === Mode.rate) count = period - (elapsed % period);
    else if (mode === Mode.squareWave) count = (period & ~1) - 2 * ((elapsed % period) % Math.ceil(period / 2));
    return this.isBcd ? toBcd(count % modulus) : count % modulus;
  }
}
