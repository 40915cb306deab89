import {
  type Board,
  type Device,
  deviceType,
  PCI_SLOT,
  type PciFunction,
  RegisterFile,
  register,
} from "@simlab/machine";
import { INTEL } from "../pci-vendors.ts";
import { Sockets } from "../sockets.ts";
import type { AhciPort } from "./port.ts";

const MOST_PORTS = 6;
const REGISTER_BYTES = 0x1000;
const FIRST_PORT = 0x100;
const PORT_BYTES = 0x80;
export const COMMAND_SLOTS = 32;
const Capability = { ahciOnly: 1 << 18, generation1: 1 << 20, overridesBusy: 1 << 24 } as const;
const Control = { reset: 1, interrupts: 2, ahciEnabled: 0x80000000 } as const;
/** Intel's port control and status, in configuration space. */
const PORT_ENABLES = 0x92;

/** AHCI 1.3, 3.1. */
const GHC = register<AhciController>(0x04, {
  reset: Control.ahciEnabled,
  writable: Control.interrupts,
  write(controller, value) {
    if (value & Control.reset) controller.resetPorts();
    controller.updateInterrupt();
  },
});
const IS = register<AhciController>(0x08, {
  writable: 0,
  write(controller, value) {
    controller.registers.set(IS, controller.registers.get(IS) & ~value);
    controller.updateInterrupt();
  },
});
const registers = {
  CAP: register<AhciController>(0x00, {
    writable: 0,
    read: ({ attached }) =>
      Capability.ahciOnly |
      Capability.generation1 |
      Capability.overridesBusy |
      ((COMMAND_SLOTS - 1) << 8) |
      Math.max(attached.length - 1, 0),
  }),
  GHC,
  IS,
  PI: register<AhciController>(0x0c, { writable: 0, read: ({ attached }) => (1 << attached.length) - 1 }),
  VS: register<AhciController>(0x10, { reset: 0x00010000, writable: 0 }),
};

export const sataPorts = new Sockets<AhciController>("a free port of an ahci");

/** The SATA controller of Intel's ICH9, in AHCI mode. It implements as many ports as have a `sata` device. */
export class AhciController implements Device {
  readonly registers: RegisterFile<AhciController> = new RegisterFile<AhciController>(this, registers);
  readonly fields = { registers: this.registers, inUse: false };
  readonly attached: AhciPort[] = [];
  readonly pci: PciFunction;

  constructor(board: Board, slot: number) {
    const registersAt = (offset: number) =>
      offset < FIRST_PORT ? this.registers : this.attached[Math.floor((offset - FIRST_PORT) / PORT_BYTES)]?.registers;
    const within = (offset: number): number => (offset < FIRST_PORT ? offset : offset % PORT_BYTES);
    this.pci = board.pci.add({
      slot,
      vendor: INTEL,
      device: 0x2922,
      revision: 2,
      classCode: 0x010601,
      interrupts: true,
      isPresent: () => this.fields.inUse,
      firstBar: 5,
      bars: [
        {
          space: "memory",
          length: REGISTER_BYTES,
          read: (offset) => registersAt(offset)?.read(within(offset)) ?? 0,
          write: (offset, size, value) => registersAt(offset)?.write(within(offset), size, value),
        },
      ],
      registers: [{ offset: PORT_ENABLES, size: 1, reset: 2 ** MOST_PORTS - 1, writable: 2 ** MOST_PORTS - 1 }],
      onWrite: () => {
        for (const port of this.attached) port.engine.resume();
      },
    });
    sataPorts.offer(board, ...new Array<AhciController>(MOST_PORTS).fill(this));
  }

  reset(): void {
    this.registers.reset();
  }

  resetPorts(): void {
    for (const port of this.attached) port.resetInterface();
    this.reset();
  }

  updateInterrupt(): void {
    const pending = this.attached.reduce((bits, port, index) => bits | (Number(port.wantsInterrupt) << index), 0);
    this.registers.set(IS, this.registers.get(IS) | pending);
    this.pci.setInterrupt(this.registers.get(IS) !== 0 && (this.registers.get(GHC) & Control.interrupts) !== 0);
  }
}

export const ahci = deviceType({ slot: PCI_SLOT }, (board, { slot }) => new AhciController(board, slot));
