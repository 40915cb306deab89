/**
 * Firmware and boot loaders wait by reading a device over and over, and at a nanosecond for each instruction a menu's
 * five seconds would take the host many minutes. So a processor that keeps reading the same is held in wait states,
 * for a small part of the time that it has waited already. It learns of a change that much later.
 */
import type { CpuBus, Processor } from "@simlab/cpu";
import { type Clock, MICROSECOND, MILLISECOND, NEVER } from "./clock.ts";
import { BIOS_HOOK_PORT } from "./firmware.ts";

const PATIENCE = 8;
/** More instructions than this between two reads are work, not waiting. */
const LONGEST_LOOP = 2000;
/** A program that keeps asking the BIOS for a key is waiting, even if it does as much between as a graphical menu. */
const LONGEST_KEYBOARD_LOOP = 50_000;
const SHARE_OF_WAIT = 1 / 64;
const SHORTEST_HOLD = MICROSECOND;
const LONGEST_HOLD = MILLISECOND;
/** The 8259's command port. The timer's handler writes to it, and that ends no wait. */
const END_OF_INTERRUPT_PORT = 0x20;
/** A port of 32 bits that is polled is a counter, such as ACPI's timer, whose low bits never repeat. */
const COUNTER_SHIFT = 16;
/** A loop may watch this many registers, such as the keyboard and a serial line. */
const WATCHED = 4;

export class Polling {
  readonly fields;

  constructor(
    private readonly clock: Clock,
    private readonly processor: Processor,
  ) {
    const [places, values] = [-1, 0].map((initial) => new Array<number>(WATCHED).fill(initial));
    this.fields = {
      places,
      values,
      oldest: 0,
      repeats: 0,
      since: NEVER,
      lastInstruction: 0,
      hold: clock.timer(() => {}),
    };
  }

  get isHolding(): boolean {
    return this.fields.hold.armed;
  }

  reset(): void {
    this.fields.repeats = 0;
    this.fields.hold.cancel();
  }

  /** `place` is a port or an address: no device's address is as low as a port's. */
  noteRead(place: number, value: number): void {
    const { fields, clock, processor } = this;
    const { instructions } = processor;
    const loop = instructions - fields.lastInstruction;
    fields.lastInstruction = instructions;
    const { places, values } = fields;
    const longest = places.includes(BIOS_HOOK_PORT) || place === BIOS_HOOK_PORT ? LONGEST_KEYBOARD_LOOP : LONGEST_LOOP;
    // One instruction is a string operation, which moves data.
    if (loop <= 1 || loop > longest) {
      fields.repeats = 0;
      return;
    }
    let slot = places.indexOf(place);
    if (slot < 0 || values[slot] !== value) {
      if (slot < 0) slot = fields.oldest = (fields.oldest + 1) % WATCHED;
      places[slot] = place;
      values[slot] = value;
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
      polling()?.noteRead(port, size === 4 ? value >>> COUNTER_SHIFT : value);
      return value;
    },
    readDevice(address, size) {
      const value = bus.readDevice(address, size);
      polling()?.noteRead(address, value);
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
