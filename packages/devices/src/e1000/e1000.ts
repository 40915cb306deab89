import {
  type Board,
  type Command,
  type Device,
  deviceType,
  type EthernetLink,
  type EthernetPort,
  type Fields,
  type FirmwareSetup,
  InputError,
  OptionRom,
  PCI_SLOT,
  PciConfig,
  type PciFunction,
  type Region,
  RegisterFile,
} from "@simlab/machine";
import { formatMac, isMulticastMac, MAC_LENGTH, macBytes, parseMac, readMac } from "@simlab/wire";
import { INTEL } from "../pci-vendors.ts";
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
  readonly commands: Record<string, Command> = {
    getMACAddress: {
      parameters: [],
      summary: "Shows the address in the adapter's EEPROM.",
      run: () => formatMac(readMac(this.mac)).toUpperCase(),
    },
    setMACAddress: {
      parameters: ["address"],
      summary: "Writes the address into the adapter's EEPROM, where a driver finds it when it next loads.",
      run: (address) => {
        const mac = parseMac(address);
        if (!mac || isMulticastMac(mac)) {
          throw new InputError(`"${address}" is not an adapter's address. Write it like FA:CD:21:00:00:01.`);
        }
        this.eeprom.setAddress(macBytes(mac));
        return "";
      },
    },
    linkConnect: {
      parameters: ["auto|down"],
      summary: "Negotiates the link afresh, or forces it down.",
      run: (mode) => {
        if (!/^(auto|down)$/i.test(mode)) throw new InputError(`linkConnect takes auto or down, not "${mode}".`);
        this.phy.setUnplugged(mode.toLowerCase() === "down");
        return "";
      },
    },
  };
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
    countFrame(this, ALL_SENT, frame);
    if (!this.inLoopback && !this.phy.state.linkUp) {
      count(this, statisticsRegisters.TNCRS);
      return;
    }
    countGoodFrame(this, GOOD_SENT, frame);
    if (this.inLoopback) this.receiver.accept(frame);
    else this.link?.send(frame, this.board.clock.now);
  }

  private get inLoopback(): boolean {
    return this.phy.inLoopback || this.receiver.inLoopback;
  }

  private registerRegion(): Region {
    const { registers } = this;
    return {
      length: REGISTER_BYTES,
      read: (offset) => registers.read(offset),
      write: (offset, size, value) => registers.write(offset, size, value),
    };
  }

  private portRegion(): Region {
    const { registers, fields } = this;
    return {
      length: PORT_COUNT,
      read(offset) {
        if (offset === Port.data) return registers.read(fields.portAddress);
        return offset === Port.address ? fields.portAddress : 0;
      },
      write(offset, size, value) {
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
