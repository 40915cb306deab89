import { type Board, type Device, deviceType, type FixedRegion, Output, type SerialPort } from "@simlab/machine";
import { type Commands, command, parseSwitch, parseWhole } from "../command-parts.ts";
import { FULL_DELAY, Receiver } from "./receiver.ts";

const Offset = { data: 0, ier: 1, iir: 2, lcr: 3, mcr: 4, lsr: 5, msr: 6, scratch: 7 } as const;
const Ier = { received: 1, transmitterEmpty: 2, lineStatus: 4, modemStatus: 8 } as const;
const Iir = {
  modemStatus: 0,
  none: 1,
  transmitterEmpty: 2,
  received: 4,
  lineStatus: 6,
  timeout: 0xc,
  fifos: 0xc0,
} as const;
const Fcr = { enable: 1, clearReceiver: 2, stored: 0xc1 } as const;
const Mcr = { dtr: 1, rts: 2, out1: 4, out2: 8, loopback: 0x10 } as const;
const Lsr = { dataReady: 1, overrun: 2, transmitterIdle: 0x60 } as const;
const Msr = { cts: 0x10, dsr: 0x20, ring: 0x40, carrier: 0x80 } as const;
const DIVISOR_LATCH = 0x80;
const FIFO_BYTES = 16;
const TRIGGER_LEVELS = [1, 4, 8, 14];

const afterReset = () => ({
  divisorLow: 12,
  divisorHigh: 0,
  ier: 0,
  fcr: 0,
  lcr: 0,
  mcr: 0,
  scratch: 0,
  modemChanges: 0,
  overrun: false,
  transmitterInterrupt: false,
  mcrWritten: false,
  usesRts: false,
});

/** A 16550A whose transmitter takes no time and whose far end honours flow control. */
class Uart implements Device, SerialPort {
  readonly outputs = { irq: new Output() };
  readonly serial: SerialPort = this;
  readonly ports: FixedRegion[];
  readonly fields: ReturnType<typeof afterReset> & { loopbackPlug: boolean; receiver: Receiver["state"] };
  readonly commands: Commands = {
    setLoopback: command(["0|1"], "Fits a plug that sends the port's output back to it, or removes it.", (on) => {
      this.fields.loopbackPlug = parseSwitch(on);
    }),
    getLoopback: command([], "Shows true or false.", () => this.fields.loopbackPlug),
    setMultiplier: command(["PERCENT"], "Shortens the pause between bursts of input to this share.", (percent) => {
      this.receiver.state.delayPercent = parseWhole(percent, 1, FULL_DELAY, "The multiplier");
    }),
    getMultiplier: command([], "Shows that share.", () => this.receiver.state.delayPercent),
  };
  private readonly receiver: Receiver;
  private listener: (byte: number) => void = () => {};

  constructor({ clock }: Board, base: number) {
    this.receiver = new Receiver(
      clock,
      () => (this.farEndMaySend ? this.capacity : 0),
      () => this.update(),
    );
    this.fields = { ...afterReset(), loopbackPlug: false, receiver: this.receiver.state };
    this.ports = [
      {
        base,
        length: 8,
        bytewise: true,
        read: (offset) => {
          const value = this.readRegister(offset);
          this.update();
          return value;
        },
        write: (offset, _size, value) => {
          this.writeRegister(offset, value);
          this.update();
        },
      },
    ];
  }

  reset(): void {
    Object.assign(this.fields, afterReset());
    this.receiver.clear();
    this.update();
  }

  attach(listener: (byte: number) => void): void {
    this.listener = listener;
  }

  write(bytes: Uint8Array): void {
    this.receiver.enqueue(bytes);
  }

  get backlog(): number {
    return this.receiver.state.queue.bytes;
  }

  discardBacklog(): void {
    this.receiver.state.queue.clear();
    this.receiver.clear();
    this.update();
  }

  private get capacity(): number {
    return this.fields.fcr & Fcr.enable ? FIFO_BYTES : 1;
  }

  /**
   * A driver that has ever raised RTS is taken at its word, which holds input back until the port is open. Simpler
   * ones never raise it: they get input once they enable its interrupt, or always if they leave the MCR alone.
   */
  private get farEndMaySend(): boolean {
    const { mcr, ier, usesRts, mcrWritten } = this.fields;
    if (mcr & Mcr.loopback) return false;
    return usesRts ? (mcr & Mcr.rts) !== 0 : !mcrWritten || (ier & Ier.received) !== 0;
  }

  private get modemLines(): number {
    const { mcr } = this.fields;
    if (!(mcr & Mcr.loopback)) return Msr.cts | Msr.dsr | Msr.carrier;
    return (mcr & Mcr.rts ? Msr.cts : 0) | (mcr & Mcr.dtr ? Msr.dsr : 0) | ((mcr & (Mcr.out1 | Mcr.out2)) << 4);
  }

  private readRegister(offset: number): number {
    const { fields } = this;
    switch (offset) {
      case Offset.data:
        return fields.lcr & DIVISOR_LATCH ? fields.divisorLow : this.receiver.take();
      case Offset.ier:
        return fields.lcr & DIVISOR_LATCH ? fields.divisorHigh : fields.ier;
      case Offset.iir: {
        const cause = this.cause();
        if (cause === Iir.transmitterEmpty) fields.transmitterInterrupt = false;
        return cause | (fields.fcr & Fcr.enable ? Iir.fifos : 0);
      }
      case Offset.lcr:
        return fields.lcr;
      case Offset.mcr:
        return fields.mcr;
      case Offset.lsr: {
        const overrun = fields.overrun ? Lsr.overrun : 0;
        fields.overrun = false;
        return Lsr.transmitterIdle | overrun | (this.receiver.count ? Lsr.dataReady : 0);
      }
      case Offset.msr: {
        const changes = fields.modemChanges;
        fields.modemChanges = 0;
        return this.modemLines | changes;
      }
      default:
        return fields.scratch;
    }
  }

  private writeRegister(offset: number, value: number): void {
    const { fields } = this;
    switch (offset) {
      case Offset.data:
        if (fields.lcr & DIVISOR_LATCH) fields.divisorLow = value;
        else this.transmit(value);
        break;
      case Offset.ier:
        if (fields.lcr & DIVISOR_LATCH) {
          fields.divisorHigh = value;
        } else {
          if (value & ~fields.ier & Ier.transmitterEmpty) fields.transmitterInterrupt = true;
          fields.ier = value & 0xf;
        }
        break;
      case Offset.iir:
        if (value & Fcr.clearReceiver || (value ^ fields.fcr) & Fcr.enable) this.receiver.clear();
        fields.fcr = value & Fcr.enable ? value & Fcr.stored : 0;
        break;
      case Offset.lcr:
        fields.lcr = value;
        break;
      case Offset.mcr:
        this.writeModemControl(value);
        break;
      case Offset.scratch:
        fields.scratch = value;
    }
    this.receiver.resume();
  }

  private writeModemControl(value: number): void {
    const { fields, modemLines: before } = this;
    fields.mcr = value & 0x1f;
    fields.mcrWritten = true;
    fields.usesRts ||= (value & (Mcr.rts | Mcr.loopback)) === Mcr.rts;
    // The ring indicator counts as changed only when it falls.
    fields.modemChanges |= ((before ^ this.modemLines) & ~(this.modemLines & Msr.ring)) >> 4;
  }

  private transmit(byte: number): void {
    const { fields, receiver } = this;
    // The interrupt falls and rises again, which an edge-triggered controller must see.
    fields.transmitterInterrupt = false;
    this.update();
    fields.transmitterInterrupt = true;
    if (!(fields.mcr & Mcr.loopback || fields.loopbackPlug)) this.listener(byte);
    else if (receiver.count < this.capacity) receiver.loopBack(byte);
    else fields.overrun = true;
  }

  private cause(): number {
    const { ier, fcr, overrun, transmitterInterrupt, modemChanges } = this.fields;
    if (ier & Ier.lineStatus && overrun) return Iir.lineStatus;
    // A burst is followed by silence, so a FIFO below its trigger level has as good as timed out.
    if (ier & Ier.received && this.receiver.count) {
      return this.receiver.count < TRIGGER_LEVELS[fcr >> 6] ? Iir.timeout : Iir.received;
    }
    if (ier & Ier.transmitterEmpty && transmitterInterrupt) return Iir.transmitterEmpty;
    return ier & Ier.modemStatus && modemChanges ? Iir.modemStatus : Iir.none;
  }

  /** A real PC gates the pin with OUT2. We do not, since guests that grew up on emulators forget to set it. */
  private update(): void {
    this.outputs.irq.set(this.cause() !== Iir.none);
  }
}

export const uart = deviceType(
  { port: { kind: "integer", minimum: 0, maximum: 0xfff8 } },
  (board, { port }) => new Uart(board, port),
);
