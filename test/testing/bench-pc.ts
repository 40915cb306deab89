import { join } from "node:path";
import { Cpu } from "@simlab/cpu";
import { catalogue } from "@simlab/devices";
import { Machine, type MachineOptions, readDefinition } from "@simlab/machine";
import { installedPath } from "@simlab/node";
import { FakeProcessor } from "./fake-processor.ts";
import { temporaryFolder } from "./folders.ts";

export { catalogue };

const definition = readDefinition(installedPath("bsd/pc.bsd"), catalogue);
export const APIC = 0xfee00000;
export const IO_APIC = 0xfec00000;

/** The default platform, powered on with a fake processor, and a guest's ways of reaching its devices. */
export function benchPc(options: Partial<MachineOptions> = {}) {
  const events: string[] = [];
  const machine = new Machine({
    definition,
    memory: 4 * 1024 * 1024,
    startDate: Date.UTC(2024, 1, 28, 23, 59, 58) / 1000,
    createProcessor: (bytes, bus) => new FakeProcessor(bytes, bus),
    onPowerEvent: (event) => events.push(event),
    ...options,
  });
  machine.powerOn();
  const cpu = machine.processor as FakeProcessor;
  const { bus } = cpu;
  const pc = {
    machine,
    cpu,
    events,
    ram: Buffer.from(machine.memory.bytes.buffer),
    in: (port, size = 1) => bus.readPort(port, size),
    out: (port, value, size = 1) => bus.writePort(port, size, value),
    outAll(port, ...values) {
      for (const value of values) pc.out(port, value);
    },
    load: (address) => bus.readDevice(address, 4),
    store: (address, value) => bus.writeDevice(address, 4, value),
    wait: (ticks) => machine.runUntil(machine.now + ticks),
    /** The vector that the processor would take now, if any. */
    interrupt: () => (cpu.interruptLine ? bus.acknowledgeInterrupt() : undefined),
    selectConfig: (slot, offset, fn = 0) => pc.out(0xcf8, 0x80000000 + (slot << 11) + (fn << 8) + offset, 4),
    readConfig(slot, offset, fn = 0) {
      pc.selectConfig(slot, offset, fn);
      return pc.in(0xcfc, 4);
    },
    writeConfig(slot, offset, value, fn = 0) {
      pc.selectConfig(slot, offset, fn);
      pc.out(0xcfc, value, 4);
    },
    /** Enables the local APIC and gives an I/O APIC pin this redirection entry. */
    route(pin, entry) {
      pc.store(APIC + 0xf0, 0x1ff);
      pc.store(IO_APIC, 0x10 + 2 * pin);
      pc.store(IO_APIC + 0x10, entry);
    },
    endInterrupt: () => pc.store(APIC + 0xb0, 0),
    /** Takes and ends interrupts for this long, and lists when each came. */
    interruptTimes(ticks, acknowledge = () => {}) {
      const times = [];
      for (const end = machine.now + ticks; machine.now < end; ) {
        machine.runUntil(Math.min(end, machine.clock.nextEvent));
        if (pc.interrupt() === undefined) continue;
        times.push(machine.now);
        acknowledge();
        pc.endInterrupt();
      }
      return times;
    },
  };
  return pc;
}

/** In place of the fake processor, for a test that needs the real map of memory. */
export const idleCpu = (memoryBytes, bus) =>
  Object.assign(new Cpu({ memoryBytes, bus, engine: "interpreter" }), { bus });

/** The same with the devices of a machine that runs firmware. Each byte of its BIOS is the low byte of its offset. */
export function firmwarePc(options: Partial<MachineOptions> = {}) {
  const bios = join(temporaryFolder({ bios: Uint8Array.from({ length: 0x20000 }, (_, offset) => offset) }), "bios");
  return benchPc({ firmware: { bios, order: "dc" }, ...options });
}
