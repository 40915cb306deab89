import { deviceType, Output } from "@simlab/machine";
import { Counter } from "./counter.ts";

const COUNTER_PORT = 0x40;
const CONTROL_OFFSET = 3;
const READ_BACK = 3;
const ACCESS_BITS = 0x30;
const ReadBack = { noCount: 0x20, noStatus: 0x10 } as const;

const STATUS_PORT = 0x61;
const StatusBit = { gate: 0x01, writable: 0x0f, refresh: 0x10, output: 0x20 } as const;
const REFRESH_TOGGLE_TICKS = 15_085;

/** The 8254 interval timer, and port 61, which gates and shows its third counter. */
export const pit = deviceType({}, ({ clock }) => {
  const counters = [new Counter(clock), new Counter(clock), new Counter(clock)];
  const [system, , speaker] = counters;
  const irq = new Output();
  const fields = { counters: counters.map(({ state }) => state), edge: clock.timer(driveIrq), statusControl: 0 };

  function driveIrq(): void {
    irq.set(system.output);
    fields.edge.at(system.nextChange());
  }

  function writeControl(value: number): void {
    if (value >> 6 !== READ_BACK) {
      if (value & ACCESS_BITS) counters[value >> 6].writeControl(value);
      else counters[value >> 6].latchCount();
      return;
    }
    counters.forEach((counter, index) => {
      if (!(value & (2 << index))) return;
      if (!(value & ReadBack.noCount)) counter.latchCount();
      if (!(value & ReadBack.noStatus)) counter.latchStatus();
    });
  }

  return {
    fields,
    outputs: { irq },
    ports: [
      {
        base: COUNTER_PORT,
        length: 4,
        bytewise: true,
        read: (offset) => (offset === CONTROL_OFFSET ? 0xff : counters[offset].read()),
        write(offset, _size, value) {
          if (offset === CONTROL_OFFSET) writeControl(value);
          else counters[offset].write(value);
          driveIrq();
        },
      },
      {
        base: STATUS_PORT,
        length: 1,
        bytewise: true,
        read() {
          const refresh = Math.floor(clock.now / REFRESH_TOGGLE_TICKS) % 2 ? StatusBit.refresh : 0;
          return fields.statusControl | refresh | (speaker.output ? StatusBit.output : 0);
        },
        write(_offset, _size, value) {
          fields.statusControl = value & StatusBit.writable;
          speaker.setGate((value & StatusBit.gate) !== 0);
        },
      },
    ],
    reset() {
      for (const counter of counters) counter.reset(counter !== speaker);
      fields.statusControl = 0;
      driveIrq();
    },
  };
});
