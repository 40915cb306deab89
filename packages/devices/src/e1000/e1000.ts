import {
  type Board,
  type Device,
  deviceType,
  type EthernetLink,
  type EthernetPort,
  type Fields,
  type FirmwareSetup,
  OptionRom,
  PCI_SLOT,
  PciConfig,
  type PciFunction,
  type Region,
  RegisterFile,
} from "@simlab/machine";
import { MAC_LENGTH, summarizeFrame } from "@simlab/wire";
import { INTEL } from "../pci-vendors.ts";
import { adapterCommands, hex, silentLog } from "./automation.ts";
import { controlRegisters } from "./control.ts";
import { DEVICE_ID, Eeprom, eepromRegisters, SUBSYSTEM_ID } from "./eeprom.ts";
import { filterRegisters, loadOwnAddress } from "./filter.ts";
import { Cause, Interrupts, interruptRegisters } from "./interrupts.ts";
import { Phy, phyRegisters } from "./phy.ts";
import { Receiver, receiveRegisters } from "./receiver.ts";
import { ALL_SENT, count, countFrame, countGoodFrame, GOOD_SENT, statisticsRegisters } from "./statistics.ts";
import { Transmitter, transmitRegisters } from "./transmitter.ts";

const REGISTER_BYTES = 0x20000;
const PORT_COUNT = 64;
/** 13.2.2: a window onto the registers, through which drivers reset this chip. */
const Port = { address: 0, data: 4 } as const;

export const e1000Registers = {
  ...controlRegisters,
  ...eepromRegisters,
  ...phyRegisters,
  ...interruptRegisters,
  ...filterRegisters,
  ...receiveRegisters,
  ...transmitRegisters,
  ...statisticsRegisters,
};

/** Intel's 82540EM, as on the Pro/1000 MT Desktop adapter. */
export class E1000 implements Device, EthernetPort {
  readonly registers: RegisterFile<E1000> = new RegisterFile<E1000>(this, e1000Registers);
  readonly ethernet: EthernetPort = this;
  readonly eeprom: Eeprom;
  readonly phy: Phy;
  readonly interrupts: Interrupts;
  readonly receiver: Receiver;
  readonly transmitter: Transmitter;
  readonly pci: PciFunction;
  readonly fields: Fields & { portAddress: number };
  readonly commands = adapterCommands(this);
  readonly logging = silentLog();
  /** In interrupts a second and in microseconds. It outlasts a reset. */
  readonly tuning = { interruptRate: 0, receiveDelay: 0, transmitDelay: 0 };
  private readonly rom = new OptionRom();
  private link: EthernetLink | undefined;
  private linkPaused = false;

  constructor(
    private readonly board: Board,
    slot: number,
    mac: Uint8Array,
  ) {
    this.eeprom = new Eeprom(mac);
    this.phy = new Phy(board.clock, () => this.interrupts.raise(Cause.linkChanged));
    this.interrupts = new Interrupts(this, board.clock);
    this.receiver = new Receiver(this, board);
    this.transmitter = new Transmitter(this, board);
    this.fields = {
      registers: this.registers,
      portAddress: 0,
      rom: this.rom,
      tuning: this.tuning,
      eeprom: this.eeprom.state,
      phy: this.phy.state,
      interrupts: this.interrupts.state,
      receiver: this.receiver.state,
      transmitter: this.transmitter.state,
    };
    this.pci = board.pci.add({
      slot,
      vendor: INTEL,
      device: DEVICE_ID,
      revision: 2,
      classCode: 0x020000,
      interrupts: true,
      rom: this.rom,
      bars: [
        { space: "memory", ...this.registerRegion() },
        { space: "ports", ...this.portRegion() },
      ],
      registers: [
        { offset: PciConfig.subsystemVendor, size: 2, reset: INTEL },
        { offset: PciConfig.subsystem, size: 2, reset: SUBSYSTEM_ID },
      ],
      onAccess: (isWrite, offset, value) => this.logging.c && this.logAccess("config", isWrite, offset, value),
      // Work may have been waiting for leave to master the bus.
      onWrite: () => {
        this.receiver.drain();
        this.transmitter.run();
      },
    });
  }

  get mac(): Uint8Array {
    return this.eeprom.state.bytes.subarray(0, MAC_LENGTH);
  }

  reset(): void {
    this.phy.reset();
    this.resetMac();
  }

  /** Only a machine that is to boot from the network spends time on starting the ROM. */
  installFirmware({ adapterRom, order }: FirmwareSetup): void {
    if (adapterRom !== undefined && order.includes("n")) this.rom.load(adapterRom);
  }

  /** CTRL.RST, which spares the PHY and configuration space. */
  resetMac(): void {
    this.registers.reset();
    this.fields.portAddress = 0;
    this.eeprom.drive(0);
    loadOwnAddress(this);
    this.interrupts.reset();
    this.receiver.reset();
    this.transmitter.reset();
  }

  attach(link: EthernetLink): void {
    this.link = link;
  }

  setCarrier(present: boolean): void {
    this.phy.setCarrier(present);
  }

  receive(frame: Uint8Array): boolean {
    if (this.logging.r) this.log(`received ${summarizeFrame(frame)}`);
    if (this.phy.state.linkUp && !this.inLoopback) this.receiver.accept(frame);
    this.linkPaused ||= !this.receiver.hasRoom;
    return !this.linkPaused;
  }

  resumeLink(): void {
    if (!this.linkPaused) return;
    this.linkPaused = false;
    this.link?.resume();
  }

  /** Puts a finished frame on the wire. */
  transmit(frame: Uint8Array): void {
    if (this.logging.t) this.log(`sent ${summarizeFrame(frame)}`);
    countFrame(this, ALL_SENT, frame);
    if (!this.inLoopback && !this.phy.state.linkUp) {
      count(this, statisticsRegisters.TNCRS);
      return;
    }
    countGoodFrame(this, GOOD_SENT, frame);
    if (this.inLoopback) this.receiver.accept(frame);
    else this.link?.send(frame, this.board.clock.now);
  }

  log(message: string): void {
    this.board.log(this, message);
  }

  logAccess(space: string, isWrite: boolean, offset: number, value: number): void {
    this.log(`${space} ${isWrite ? "write" : "read"} ${hex(offset)} = ${hex(value)}`);
  }

  private get inLoopback(): boolean {
    return this.phy.inLoopback || this.receiver.inLoopback;
  }

  private registerRegion(): Region {
    const { registers } = this;
    return {
      length: REGISTER_BYTES,
      read: (offset) => {
        const value = registers.read(offset);
        if (this.logging.m) this.logAccess("MMIO", false, offset, value);
        return value;
      },
      write: (offset, size, value) => {
        if (this.logging.m) this.logAccess("MMIO", true, offset, value);
        registers.write(offset, size, value);
      },
    };
  }

  private portRegion(): Region {
    const { registers, fields } = this;
    return {
      length: PORT_COUNT,
      read: (offset) => {
        const address = offset === Port.address ? fields.portAddress : 0;
        const value = offset === Port.data ? registers.read(fields.portAddress) : address;
        if (this.logging.o) this.logAccess("I/O", false, offset, value);
        return value;
      },
      write: (offset, size, value) => {
        if (this.logging.o) this.logAccess("I/O", true, offset, value);
        if (offset === Port.address) fields.portAddress = value & 0xfffff;
        else if (offset === Port.data) registers.write(fields.portAddress, size, value);
      },
    };
  }
}

export const e1000 = deviceType(
  { slot: PCI_SLOT, mac: { kind: "mac" } },
  (board, { slot, mac }) => new E1000(board, slot, mac),
);
