/** EHCI 1.0, 2.2 and 2.3. */
import { register } from "@simlab/machine";
import type { Ehci } from "./ehci.ts";

/** Firmware waits a tenth of a second at each empty port. */
export const PORT_COUNT = 1;
const OPERATIONAL = 0x20;

export const Command = { run: 1, reset: 2, periodic: 0x10, asynchronous: 0x20, doorbell: 0x40 } as const;
export const Status = {
  completed: 1,
  failed: 2,
  portChange: 4,
  asynchronousAdvance: 0x20,
  causes: 0x3f,
  halted: 0x1000,
} as const;
/** From a schedule's enable in USBCMD to its status in USBSTS. */
const SCHEDULE_STATUS_SHIFT = 10;
const INTERRUPT_THRESHOLD = 0xff0000;

export const USBCMD = register<Ehci>(OPERATIONAL, {
  reset: 0x080000,
  writable: INTERRUPT_THRESHOLD | Command.run | Command.periodic | Command.asynchronous | Command.doorbell,
  write: (ehci, value) => (value & Command.reset ? ehci.reset() : ehci.commandWritten()),
});
export const USBSTS = register<Ehci>(OPERATIONAL + 0x04, {
  writable: 0,
  read({ registers, isRunning }): number {
    const schedules = (registers.get(USBCMD) & (Command.periodic | Command.asynchronous)) << SCHEDULE_STATUS_SHIFT;
    return registers.get(USBSTS) | (isRunning ? schedules : Status.halted);
  },
  write(ehci, value) {
    ehci.registers.set(USBSTS, ehci.registers.get(USBSTS) & ~value);
    ehci.raise(0);
  },
});
export const USBINTR = register<Ehci>(OPERATIONAL + 0x08, { writable: Status.causes, write: (ehci) => ehci.raise(0) });
export const FRINDEX = register<Ehci>(OPERATIONAL + 0x0c, { writable: 0x3fff, read: (ehci) => ehci.microframe });
export const ASYNCLISTADDR = register<Ehci>(OPERATIONAL + 0x18, { writable: 0xffffffe0 });

export const ehciRegisters = {
  CAPLENGTH_AND_HCIVERSION: register<Ehci>(0x00, { reset: (0x0100 << 16) | OPERATIONAL, writable: 0 }),
  HCSPARAMS: register<Ehci>(0x04, { reset: PORT_COUNT, writable: 0 }),
  USBCMD,
  USBSTS,
  USBINTR,
  FRINDEX,
  PERIODICLISTBASE: register<Ehci>(OPERATIONAL + 0x14, { writable: 0xfffff000 }),
  ASYNCLISTADDR,
  CONFIGFLAG: register<Ehci>(OPERATIONAL + 0x40, { writable: 1 }),
  PORTSC: register<Ehci>(OPERATIONAL + 0x44, {
    count: PORT_COUNT,
    writable: 0,
    read: ({ rootPorts }, index) => rootPorts[index].read(),
    write: ({ rootPorts }, value, index) => rootPorts[index].write(value),
  }),
};
