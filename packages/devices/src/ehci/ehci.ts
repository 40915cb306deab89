import {
  type Board,
  type Device,
  deviceType,
  MICROSECOND,
  PCI_SLOT,
  type PciFunction,
  RegisterFile,
} from "@simlab/machine";
import { INTEL } from "../pci-vendors.ts";
import { usbPorts } from "../usb/usb-device.ts";
import {
  ASYNCLISTADDR,
  Command,
  ehciRegisters,
  FRINDEX,
  PORT_COUNT,
  Status,
  USBCMD,
  USBINTR,
  USBSTS,
} from "./registers.ts";
import { RootPort } from "./root-port.ts";
import { SchedulePass } from "./schedule.ts";

const REGISTER_BYTES = 0x1000;
const MICROFRAME = 125 * MICROSECOND;
/** A driver gives no sign when it adds work, so the schedule is polled: less often while it stays empty. */
const SLOWEST_POLL = 16 * MICROFRAME;
const RELEASE_NUMBER = { offset: 0x60, size: 1, reset: 0x20 } as const;

/** The USB 2.0 controller of Intel's ICH4, with control and bulk transfers to high-speed devices. */
export class Ehci implements Device {
  readonly registers: RegisterFile<Ehci> = new RegisterFile<Ehci>(this, ehciRegisters);
  readonly rootPorts = Array.from({ length: PORT_COUNT }, () => new RootPort(() => this.raise(Status.portChange)));
  readonly pci: PciFunction;
  readonly fields;

  constructor(
    private readonly board: Board,
    slot: number,
  ) {
    const { registers } = this;
    this.fields = {
      registers,
      rootPorts: this.rootPorts.map(({ fields }) => fields),
      running: false,
      /** FRINDEX holds the microframe as it was at this time. */
      startedAt: 0,
      pollInterval: MICROFRAME,
      poll: board.clock.timer(() => this.poll()),
    };
    this.pci = board.pci.add({
      slot,
      vendor: INTEL,
      device: 0x24cd,
      revision: 1,
      classCode: 0x0c0320,
      interrupts: true,
      isPresent: () => this.rootPorts.some(({ device }) => device?.isPlugged),
      bars: [
        {
          space: "memory",
          length: REGISTER_BYTES,
          read: (offset) => registers.read(offset),
          write: (offset, size, value) => registers.write(offset, size, value),
        },
      ],
      registers: [RELEASE_NUMBER],
    });
    usbPorts.offer(board, ...this.rootPorts);
  }

  get isRunning(): boolean {
    return this.fields.running;
  }

  get microframe(): number {
    const passed = this.isRunning ? Math.floor((this.board.clock.now - this.fields.startedAt) / MICROFRAME) : 0;
    return (this.registers.get(FRINDEX) + passed) & FRINDEX.writable;
  }

  reset(): void {
    this.registers.reset();
    this.fields.running = false;
    this.fields.poll.cancel();
    for (const port of this.rootPorts) port.reset();
    this.raise(0);
  }

  commandWritten(): void {
    const { fields, registers } = this;
    const running = (registers.get(USBCMD) & Command.run) !== 0;
    if (running !== fields.running) {
      registers.set(FRINDEX, this.microframe);
      Object.assign(fields, { running, startedAt: this.board.clock.now });
    }
    fields.pollInterval = MICROFRAME;
    fields.poll.at(Math.min(fields.poll.deadline, this.board.clock.now + MICROFRAME));
  }

  raise(causes: number): void {
    const { registers } = this;
    registers.set(USBSTS, registers.get(USBSTS) | causes);
    this.pci.setInterrupt((registers.get(USBSTS) & registers.get(USBINTR)) !== 0);
  }

  private poll(): void {
    const { fields, registers } = this;
    const command = registers.get(USBCMD);
    if (!this.isRunning) return;
    const pass = new SchedulePass(
      this.board.memory,
      (address) => this.rootPorts.find(({ reachable }) => reachable?.address === address)?.device,
    );
    if (command & Command.asynchronous) {
      if (this.pci.isBusMaster) pass.run(registers.get(ASYNCLISTADDR));
      fields.pollInterval = pass.retired > 0 ? MICROFRAME : Math.min(fields.pollInterval * 2, SLOWEST_POLL);
      fields.poll.after(fields.pollInterval);
    }
    // Nothing is cached between passes, so the doorbell can always be answered.
    registers.set(USBCMD, command & ~Command.doorbell);
    this.raise(pass.causes | (command & Command.doorbell ? Status.asynchronousAdvance : 0));
  }
}

export const ehci = deviceType({ slot: PCI_SLOT }, (board, { slot }) => new Ehci(board, slot));
