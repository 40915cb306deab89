/**
 * Firmware and boot loaders wait by reading a port over and over, and at a nanosecond for each instruction a menu's
 * five seconds would take the host many minutes. So a processor that keeps reading the same is held in wait states,
 * for a small part of the time that it has waited already. It learns of a change that much later.
 */
import type { AccessSize, CpuBus, Processor } from "@simlab/cpu";
import { type Clock, MICROSECOND, MILLISECOND, NEVER } from "./clock.ts";

const PATIENCE = 8;
/** More instructions than this between two reads are work, not waiting. */
const LONGEST_LOOP = 2000;
const SHARE_OF_WAIT = 1 / 64;
const SHORTEST_HOLD = MICROSECOND;
const LONGEST_HOLD = MILLISECOND;
/** The 8259's command port. The timer's handler writes to it, and that ends no wait. */
const END_OF_INTERRUPT_PORT = 0x20;
/** A port of 32 bits that is polled is a counter, such as ACPI's timer, whose low bits never repeat. */
const COUNTER_SHIFT = 16;
/** A loop may watch this many ports, such as the keyboard and a serial line. */
const WATCHED = 4;

export class Polling {
  readonly fields;

  constructor(
    private readonly clock: Clock,
    private readonly processor: Processor,
  ) {
    /** Each of `recent` is a port and its value, as port * 256 + value. */
    const recent = new Array<number>(WATCHED).fill(-1);
    this.fields = { recent, repeats: 0, since: NEVER, lastInstruction: 0, hold: clock.timer(() => {}) };
  }

  get isHolding(): boolean {
    return this.fields.hold.armed;
  }

  reset(): void {
    this.fields.repeats = 0;
    this.fields.hold.cancel();
  }

  noteRead(port: number, size: AccessSize, value: number): void {
    const { fields, clock, processor } = this;
    const { recent } = fields;
    const { instructions } = processor;
    const loop = instructions - fields.lastInstruction;
    fields.lastInstruction = instructions;
    // One instruction is a string input, which moves data.
    if (loop <= 1 || loop > LONGEST_LOOP || size === 2) {
      fields.repeats = 0;
      return;
    }
    const reading = port * 256 + (size === 4 ? (value >>> COUNTER_SHIFT) & 0xff : value);
    if (!recent.includes(reading)) {
      const earlier = recent.findIndex((other) => other >> 8 === port);
      recent.copyWithin(1, 0, earlier < 0 ? WATCHED - 1 : earlier)[0] = reading;
      fields.repeats = 0;
    } else if (fields.repeats++ === 0) {
      fields.since = clock.now;
    } else if (fields.repeats > PATIENCE) {
      const share = Math.floor((clock.now - fields.since) * SHARE_OF_WAIT);
      fields.hold.after(Math.min(Math.max(share, SHORTEST_HOLD), LONGEST_HOLD));
      processor.shortenRun(clock.now);
    }
  }

  noteWrite(port?: number): void {
    if (port !== END_OF_INTERRUPT_PORT) this.fields.repeats = 0;
  }
}

/** `bus`, watched. The watcher needs the processor, which needs the bus, so it is asked for at each access. */
export function watchedBus(bus: CpuBus, polling: () => Polling | undefined): CpuBus {
  return {
    ...bus,
    readPort(port, size) {
      const value = bus.readPort(port, size);
      polling()?.noteRead(port, size, value);
      return value;
    },
    writePort(port, size, value) {
      polling()?.noteWrite(port);
      bus.writePort(port, size, value);
    },
    writeDevice(address, size, value) {
      polling()?.noteWrite();
      bus.writeDevice(address, size, value);
    },
  };
}
