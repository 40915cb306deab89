import { type Board, type Device, deviceType, type FixedRegion, MICROSECOND, Output } from "@simlab/machine";
import { forEitherDrive } from "../command-parts.ts";
import { isaDmaSockets } from "../isa-dma/isa-dma.ts";
import { cmosSockets } from "../rtc/rtc.ts";
import { floppyCommand } from "./commands.ts";
import { FloppyDrive } from "./drive.ts";
import { type Action, SectorTransfer } from "./sector-transfer.ts";
import { Select, Status0 } from "./status.ts";

const Port = { output: 0x3f2, tape: 0x3f3, status: 0x3f4, data: 0x3f5, input: 0x3f7 } as const;
const DigitalOutput = { running: 0x04, interruptsAndDma: 0x08 } as const;
const MainStatus = { busy: 0x10, nonDma: 0x20, toHost: 0x40, ready: 0x80 } as const;
const RateSelect = { rate: 3, reset: 0x80, standard: 2 } as const;
const DISK_CHANGED = 0x80;
const NON_DMA = 1;
const FIFO_DISABLED = 0x20;
const Cmos = { driveTypes: 0x10, equipment: 0x14 } as const;
const Equipment = { floppyBits: 0xc1, oneDrive: 0x01, twoDrives: 0x41 } as const;
/** From a command to its interrupt: enough for a driver to finish what it was doing. */
const MECHANICAL_DELAY = 500 * MICROSECOND;

/** In `waiting` a transfer has yet to reach its first sector. In `data` the guest moves bytes without DMA. */
type Phase = "command" | "waiting" | "data" | "result";

/** An 82077AA with drives A and B, on IRQ 6 and DMA channel 2. */
export class FloppyController implements Device {
  readonly outputs = { irq: new Output() };
  readonly drives: readonly FloppyDrive[];
  readonly fields;
  readonly commands;
  readonly ports = [this.region(Port.output, Port.data), this.region(Port.input, Port.input)];
  private readonly transfer: SectorTransfer;
  private readonly cmos: Uint8Array;

  constructor(board: Board) {
    this.cmos = cmosSockets.take(board);
    this.transfer = new SectorTransfer(this, isaDmaSockets.take(board));
    this.drives = [0, 1].map(() => new FloppyDrive(board, () => this.describeDrives()));
    this.commands = forEitherDrive(
      ["a", "b"],
      this.drives.map(({ commands }) => commands),
    );
    this.fields = {
      drives: this.drives.map(({ fields }) => fields),
      transfer: this.transfer.fields,
      output: 0,
      rate: 0,
      phase: "command" as Phase,
      /** The command so far, or the result. */
      fifo: new Uint8Array(16),
      offset: 0,
      resultLength: 0,
      /** For each unit, the status that SENSE INTERRUPT has yet to report. */
      pending: new Uint8Array(Select.drive + 1),
      timings: new Uint8Array(2),
      configuration: new Uint8Array(2),
      locked: false,
      delay: board.clock.timer(() => (this.fields.phase === "waiting" ? this.transfer.run() : this.interrupt())),
    };
  }

  get usesDma(): boolean {
    return !(this.fields.timings[1] & NON_DMA);
  }

  reset(): void {
    Object.assign(this.fields, { output: 0, rate: RateSelect.standard, locked: false });
    this.fields.timings.fill(0);
    this.enterReset();
    this.describeDrives();
  }

  answer(result: readonly number[]): void {
    this.fields.fifo.set(result);
    Object.assign(this.fields, { phase: "result", offset: 0, resultLength: result.length });
  }

  beginTransfer(action: Action, command: Uint8Array): void {
    this.transfer.prepare(action, command);
    this.fields.phase = "waiting";
    this.fields.delay.after(MECHANICAL_DELAY);
  }

  requestByte(): void {
    this.fields.phase = "data";
    this.interrupt();
  }

  seek(select: number, cylinder: number): void {
    const unit = select & Select.drive;
    const drive = this.drives.at(unit);
    drive?.seek(cylinder);
    // A missing drive shows only in that its head never reaches track 0.
    const fault = cylinder === 0 && !drive?.isPresent ? Status0.abnormal | Status0.fault : 0;
    this.fields.pending.forEach((status, index, pending) => {
      if (status >= Status0.polling) pending[index] = 0;
    });
    this.fields.pending[unit] = Status0.seekEnd | fault | select;
    this.fields.delay.after(MECHANICAL_DELAY);
  }

  interrupt(): void {
    this.acknowledge();
    this.outputs.irq.set((this.fields.output & DigitalOutput.interruptsAndDma) !== 0);
  }

  acknowledge(): void {
    this.outputs.irq.set(false);
  }

  private region(first: number, last: number): FixedRegion {
    return {
      base: first,
      length: last - first + 1,
      bytewise: true,
      read: (offset) => this.read(first + offset),
      write: (offset, _size, value) => this.write(first + offset, value),
    };
  }

  private read(port: number): number {
    const { output } = this.fields;
    if (port === Port.output) return output;
    if (port === Port.status) return this.mainStatus();
    if (port === Port.data) return this.readData();
    return port === Port.input && this.drives.at(output & Select.drive)?.fields.changed ? DISK_CHANGED : 0;
  }

  private write(port: number, value: number): void {
    const { fields } = this;
    const wasRunning = fields.output & DigitalOutput.running;
    if (port === Port.output) {
      fields.output = value;
      if (!(value & DigitalOutput.running)) this.enterReset();
      else if (!wasRunning) this.leaveReset();
    } else if (port === Port.data) {
      if (wasRunning) this.writeData(value);
    } else if (port !== Port.tape) {
      fields.rate = value & RateSelect.rate;
      if (port === Port.status && value & RateSelect.reset && wasRunning) {
        this.enterReset();
        this.leaveReset();
      }
    }
  }

  private mainStatus(): number {
    const { output, phase, offset } = this.fields;
    const { ready, busy, nonDma, toHost } = MainStatus;
    if (!(output & DigitalOutput.running)) return 0;
    if (phase === "command") return offset > 0 ? ready | busy : ready;
    if (phase === "waiting") return this.usesDma ? busy : busy | nonDma;
    return ready | busy | (phase === "data" ? nonDma : 0) | (phase === "result" || this.transfer.toHost ? toHost : 0);
  }

  private readData(): number {
    const { fields } = this;
    if (fields.phase === "data" && this.transfer.toHost) return this.transfer.exchangeByte(0);
    if (fields.phase !== "result") return 0;
    this.acknowledge();
    const value = fields.fifo[fields.offset++];
    if (fields.offset >= fields.resultLength) Object.assign(fields, { phase: "command", offset: 0 });
    return value;
  }

  private writeData(value: number): void {
    const { fields } = this;
    if (fields.phase === "command") {
      fields.fifo[fields.offset++] = value;
      const { length, run } = floppyCommand(fields.fifo[0]);
      if (fields.offset < length) return;
      fields.offset = 0;
      run(this, fields.fifo.slice(0, length));
    } else if (fields.phase === "data" && !this.transfer.toHost) {
      this.transfer.exchangeByte(value);
    }
  }

  private enterReset(): void {
    const { fields } = this;
    Object.assign(fields, { phase: "command", offset: 0 });
    if (!fields.locked) fields.configuration.set([FIFO_DISABLED, 0]);
    fields.pending.fill(0);
    fields.delay.cancel();
    this.acknowledge();
  }

  /** The chip polls its four units, and reports each as having changed. */
  private leaveReset(): void {
    this.fields.pending.set(this.fields.pending.map((_, unit) => Status0.polling | unit));
    this.fields.delay.after(MECHANICAL_DELAY);
  }

  /** Firmware and kernels learn of the drives from CMOS. */
  private describeDrives(): void {
    const [a, b] = this.drives;
    const { cmos } = this;
    const fitted = b.isPresent ? Equipment.twoDrives : a.isPresent ? Equipment.oneDrive : 0;
    cmos[Cmos.driveTypes] = (a.fields.type << 4) | b.fields.type;
    cmos[Cmos.equipment] = (cmos[Cmos.equipment] & ~Equipment.floppyBits) | fitted;
  }
}

export const floppy = deviceType({}, (board) => new FloppyController(board));
