import { writeFileSync } from "node:fs";
import {
  type Board,
  type Device,
  deviceType,
  type FirmwarePlan,
  type FirmwareSetup,
  type FixedRegion,
  InputError,
  MEBIBYTE,
  OptionRom,
  PCI_SLOT,
  PciCommand,
  PciConfig,
  type PciFunction,
  withFileErrors,
} from "@simlab/machine";
import { type Commands, command, parseSwitch } from "../command-parts.ts";
import { Planes, type VideoMemory } from "./planes.ts";
import { encodePng } from "./png.ts";
import { PORTS, VgaRegisters } from "./registers.ts";
import { Screen } from "./screen.ts";
import { SignatureWatch } from "./signature.ts";
import { Vbe } from "./vbe.ts";

const MEMORY_BYTES = 16 * MEBIBYTE;
const PREFETCHABLE = 0x08;
/** From here up are the APICs and the BIOS. */
const CHIPSET_ADDRESSES = 0xfec00000;

/** A VGA with Bochs's extensions, which is what SeaBIOS's "standard VGA" ROM and Linux's bochs driver expect. */
class Vga implements Device, VideoMemory {
  readonly bytes: Uint8Array;
  readonly display: Screen;
  readonly pci: PciFunction;
  readonly ports: FixedRegion[];
  readonly mappedRegisters: FixedRegion[];
  readonly fields;
  readonly commands: Commands;
  private readonly offset: number;
  private readonly rom = new OptionRom();
  private readonly registers: VgaRegisters;
  private readonly vbe = new Vbe(this);
  private mappedAt: number | undefined;

  constructor(
    private readonly board: Board,
    slot: number,
  ) {
    const { rom, vbe } = this;
    this.offset = board.allocateMemory(MEMORY_BYTES);
    this.bytes = board.memory.bytes.subarray(this.offset, this.offset + MEMORY_BYTES);
    const registers = new VgaRegisters(board.clock);
    this.registers = registers;
    const planes = new Planes(this, registers, vbe);
    this.display = new Screen(registers, vbe, this.bytes);
    const watch = new SignatureWatch(board, this.display);
    this.fields = {
      enabled: true,
      biosFile: "",
      rom,
      registers: registers.fields,
      vbe: vbe.fields,
      planes: planes.fields,
      signature: watch.fields,
    };
    const [read, write] = [registers.read.bind(registers), registers.write.bind(registers)];
    const legacyPorts = { base: PORTS.start, length: PORTS.end - PORTS.start, bytewise: true, read, write };
    this.ports = [this.whileEnabled(legacyPorts), this.whileEnabled(vbe)];
    this.mappedRegisters = [this.whileEnabled(planes)];
    this.pci = board.pci.add({
      slot,
      vendor: 0x1234,
      device: 0x1111,
      revision: 1,
      classCode: 0x030000,
      isPresent: () => this.fields.enabled,
      rom,
      // The frame buffer is mapped as memory. These answer only where that cannot be done.
      bars: [{ space: "memory", length: MEMORY_BYTES, read: () => -1, write() {} }],
      registers: [{ offset: PciConfig.bars, size: 1, reset: PREFETCHABLE }],
      onChange: () => this.mapFrameBuffer(),
    });
    this.commands = { ...this.ownCommands(), ...watch.commands };
  }

  changed(offset: number, length: number): void {
    this.board.memory.noteWrite(this.offset + offset, length);
  }

  reset(): void {
    this.registers.reset();
    this.vbe.reset();
  }

  prepareBoot(plan: FirmwarePlan): void {
    plan.hasVga = this.fields.enabled;
  }

  installFirmware({ vgaBios }: FirmwareSetup): void {
    if (vgaBios !== undefined && this.rom.isEmpty) this.loadBios(vgaBios);
  }

  private loadBios(path: string): void {
    this.rom.load(path);
    this.fields.biosFile = path;
  }

  private whileEnabled(region: FixedRegion): FixedRegion {
    const { base, length, bytewise } = region;
    return {
      base,
      length,
      bytewise,
      read: (offset, size) => (this.fields.enabled ? region.read(offset, size) : -1),
      write: (offset, size, value) => this.fields.enabled && region.write(offset, size, value),
    };
  }

  /** Never over RAM or the chipset, which a guest's stray BAR would otherwise take away for good. */
  private mapFrameBuffer(): void {
    const { memory, ramBytes } = this.board;
    const base = (this.pci.read(PciConfig.bars, 4) & -MEMORY_BYTES) >>> 0;
    const isFree = base >= ramBytes && base + MEMORY_BYTES <= CHIPSET_ADDRESSES;
    const wanted = isFree && this.pci.config[PciConfig.command] & PciCommand.memory ? base : undefined;
    if (wanted === this.mappedAt) return;
    if (this.mappedAt !== undefined) memory.unmap(this.mappedAt, MEMORY_BYTES);
    if (wanted !== undefined) memory.map(wanted, MEMORY_BYTES, this.offset, "read-write");
    this.mappedAt = wanted;
  }

  private ownCommands(): Commands {
    const { display, fields } = this;
    return {
      bios: command(["file"], "Loads a VGA BIOS, which runs after the next reset.", (file) =>
        this.loadBios(this.board.findImage(file)),
      ),
      getBios: command([], "Shows the file of the VGA BIOS.", () => fields.biosFile),
      vga: command(["0|1"], "Hides the adapter from the guest, or shows it.", (on) => {
        fields.enabled = parseSwitch(on);
      }),
      getVGA: command([], "Says whether the guest can see the adapter.", () => fields.enabled),
      getConfig: command([], "Describes the adapter.", () => `${MEMORY_BYTES / MEBIBYTE}M; ${display.describe()}`),
      screenshot: command(["file"], "Writes the picture to a PNG file.", (file) =>
        withFileErrors(`write ${file}`, () => writeFileSync(file, encodePng(display.frame()))),
      ),
      text: command([], "Shows the screen as text.", () => {
        const rows = display.text();
        if (!rows) throw new InputError(`The screen shows no text, but ${display.describe()}. Take a screenshot.`);
        return rows.join("\n").trimEnd();
      }),
    };
  }
}

export const vga = deviceType(
  { slot: PCI_SLOT },
  (board, { slot }) => new Vga(board, slot),
  () => MEMORY_BYTES,
);
