import {
  type Board,
  type Clock,
  cyclesIn,
  type Device,
  deviceType,
  type FirmwarePlan,
  type FirmwareSetup,
  type FixedRegion,
  MICROSECOND,
  NEVER,
  Output,
  SECOND,
  ticksFor,
} from "@simlab/machine";
import { Sockets } from "../sockets.ts";
import { cmosCommands } from "./automation.ts";
import { advanceDate, Cmos, Format, writeDate } from "./calendar.ts";
import { describeMachine } from "./firmware-bytes.ts";

const INDEX_PORT = 0x70;
const CMOS_BYTES = 128;
const CRYSTAL_HERTZ = 32_768;
const RegisterA = { rate: 0x0f, divider: 0x70, dividerRunning: 0x20, updating: 0x80, standard: 0x26 } as const;
/** The enables in register B and the flags in register C. */
const Cause = { update: 0x10, alarm: 0x20, periodic: 0x40, all: 0x70 } as const;
const SET = 0x80;
const INTERRUPT_FLAG = 0x80;
const BATTERY_GOOD = 0x80;
const UPDATE_WARNING = 244 * MICROSECOND;

/** The CMOS memory, in which the floppy controller lists its drives. */
export const cmosSockets = new Sockets<Uint8Array>("an rtc");

/** The MC146818 clock and its CMOS memory. It catches up with machine time when it is read or must interrupt. */
class Rtc implements Device {
  readonly outputs = { irq: new Output() };
  readonly fields;
  readonly ports: FixedRegion[] = [
    {
      base: INDEX_PORT,
      length: 2,
      bytewise: true,
      read: (offset) => (offset === 0 ? 0xff : this.read(this.fields.index)),
      write: (offset, _size, value) => {
        if (offset === 0) this.fields.index = value % CMOS_BYTES;
        else this.write(this.fields.index, value);
      },
    },
  ];
  readonly commands = cmosCommands({
    current: () => {
      this.catchUp();
      return this.cmos;
    },
    write: (index, value) => this.write(index, value),
  });
  private readonly cmos = new Uint8Array(CMOS_BYTES);
  private readonly clock: Clock;

  constructor(private readonly board: Board) {
    const { clock, startDate } = board;
    const { cmos } = this;
    cmosSockets.offer(board, cmos);
    this.clock = clock;
    this.fields = {
      cmos,
      index: 0,
      /** The time at which the divider was, or would have been, at zero. */
      origin: 0,
      /** The crystal's cycles since then that the registers reflect. */
      cycles: 0,
      wake: clock.timer(() => this.catchUp()),
    };
    cmos.set([RegisterA.standard, Format.hours24, 0, BATTERY_GOOD], Cmos.a);
    writeDate(cmos, startDate);
    cmos[Cmos.weekday] = new Date(startDate * 1000).getUTCDay() + 1;
  }

  /** The date and the memory have a battery. */
  reset(): void {
    this.catchUp();
    this.cmos[Cmos.b] &= ~Cause.all;
    this.cmos[Cmos.c] = 0;
    this.update();
  }

  prepareBoot(plan: FirmwarePlan): void {
    plan.centuryRegister = Cmos.century;
  }

  installFirmware({ order }: FirmwareSetup): void {
    describeMachine(this.cmos, this.board.ramBytes, this.board.processor.cpus.length, order);
  }

  private get running(): boolean {
    return (this.cmos[Cmos.a] & RegisterA.divider) === RegisterA.dividerRunning;
  }

  /** In cycles of the crystal. Rates 1 and 2 repeat rates 8 and 9. */
  private get period(): number {
    const rate = this.cmos[Cmos.a] & RegisterA.rate;
    return rate === 0 ? NEVER : 1 << ((rate < 3 ? rate + 7 : rate) - 1);
  }

  private read(index: number): number {
    this.catchUp();
    const { cmos } = this;
    const value = cmos[index];
    if (index === Cmos.a && this.running && !(cmos[Cmos.b] & SET)) {
      const untilUpdate = SECOND - ((this.clock.now - this.fields.origin) % SECOND);
      return untilUpdate <= UPDATE_WARNING ? value | RegisterA.updating : value;
    }
    if (index === Cmos.c) {
      cmos[Cmos.c] = 0;
      this.update();
    }
    return value;
  }

  private write(index: number, value: number): void {
    if (index === Cmos.c || index === Cmos.d) return;
    this.catchUp();
    const { cmos, running: wasRunning } = this;
    cmos[index] = value;
    cmos[Cmos.a] &= ~RegisterA.updating;
    if (cmos[Cmos.b] & SET) cmos[Cmos.b] &= ~Cause.update;
    if (this.running && !wasRunning) {
      // The first update comes half a second after the divider leaves reset.
      this.fields.origin = this.clock.now - SECOND / 2;
      this.fields.cycles = CRYSTAL_HERTZ / 2;
    }
    this.update();
  }

  private catchUp(): void {
    if (!this.running) return;
    const { cmos, fields } = this;
    const cycles = cyclesIn(this.clock.now - fields.origin, CRYSTAL_HERTZ);
    const passed = (period: number): number => Math.floor(cycles / period) - Math.floor(fields.cycles / period);
    if (passed(this.period) > 0) cmos[Cmos.c] |= Cause.periodic;
    if (passed(CRYSTAL_HERTZ) > 0 && !(cmos[Cmos.b] & SET)) {
      cmos[Cmos.c] |= Cause.update | (advanceDate(cmos, passed(CRYSTAL_HERTZ)) ? Cause.alarm : 0);
    }
    fields.cycles = cycles;
    this.update();
  }

  private update(): void {
    const { cmos, fields } = this;
    const enabled = cmos[Cmos.b] & Cause.all;
    const pending = (cmos[Cmos.c] & enabled) !== 0;
    cmos[Cmos.c] = (cmos[Cmos.c] & Cause.all) | (pending ? INTERRUPT_FLAG : 0);
    this.outputs.irq.set(pending);
    if (pending || !enabled || !this.running) {
      fields.wake.cancel();
      return;
    }
    const step = Math.min(enabled & Cause.periodic ? this.period : NEVER, CRYSTAL_HERTZ);
    fields.wake.at(fields.origin + ticksFor(fields.cycles - (fields.cycles % step) + step, CRYSTAL_HERTZ));
  }
}

export const rtc = deviceType({}, (board) => new Rtc(board));
