import { InputError } from "../input-error.ts";
import { Input, Output } from "../pins.ts";
import type { Fields } from "../saved-state.ts";
import type { AddressBus, Region, Window } from "./address-bus.ts";
import type { OptionRom } from "./option-rom.ts";

export const PciConfig = {
  vendor: 0x00,
  device: 0x02,
  command: 0x04,
  status: 0x06,
  revision: 0x08,
  classCode: 0x09,
  cacheLineSize: 0x0c,
  headerType: 0x0e,
  bars: 0x10,
  subsystemVendor: 0x2c,
  subsystem: 0x2e,
  rom: 0x30,
  interruptLine: 0x3c,
  interruptPin: 0x3d,
} as const;
export const PciCommand = { ports: 1, memory: 2, busMaster: 4, interruptDisable: 0x400 } as const;

const CONFIG_BYTES = 256;
const WRITABLE_COMMANDS = 0x0547;
const STATUS_INTERRUPT = 0x08;
const STATUS_MEDIUM_DEVSEL = 0x0200;
const MULTIFUNCTION = 0x80;
const INTERRUPT_LINES = 4;
const ROM_ENABLED = 1;

export interface Bar extends Region {
  readonly space: "ports" | "memory";
}

export interface ConfigRegister {
  readonly offset: number;
  readonly size: 1 | 2 | 3 | 4;
  readonly reset?: number;
  readonly writable?: number;
}

export interface PciDeclaration {
  readonly slot: number;
  readonly function?: number;
  readonly vendor: number;
  readonly device: number;
  readonly revision: number;
  /** Class, subclass and programming interface. */
  readonly classCode: number;
  readonly multifunction?: boolean;
  /** Whether it drives INTA. */
  readonly interrupts?: boolean;
  /** Each has a length that is a power of two. */
  readonly bars?: readonly Bar[];
  /** The number of the first of them. Default: 0. */
  readonly firstBar?: number;
  /** The device lists it among its own fields. */
  readonly rom?: OptionRom;
  /** While this is false a guest does not find the function, and spends no time on it. */
  readonly isPresent?: () => boolean;
  /** Registers beyond the common header. */
  readonly registers?: readonly ConfigRegister[];
  /** Updates what derives from configuration space: after a write to it, a reset or a restore. */
  readonly onChange?: () => void;
  /** For a log of configuration space. */
  readonly onAccess?: (isWrite: boolean, offset: number, value: number) => void;
  /** After a write alone. */
  readonly onWrite?: () => void;
}

/** One function's configuration space, and the decoding and interrupt pin that it controls. */
export class PciFunction {
  readonly config = new Uint8Array(CONFIG_BYTES);
  readonly interrupt = new Output();
  readonly fields: Fields = { config: this.config, interrupt: this.interrupt };
  private readonly defaults = new Uint8Array(CONFIG_BYTES);
  private readonly writable = new Uint8Array(CONFIG_BYTES);

  constructor(
    readonly declaration: PciDeclaration,
    private readonly windows: readonly Window[],
  ) {
    for (const { offset, size, reset = 0, writable = 0 } of configRegisters(declaration)) {
      for (let index = 0; index < size; index++) {
        this.defaults[offset + index] = reset >>> (index * 8);
        this.writable[offset + index] = writable >>> (index * 8);
      }
    }
  }

  get isBusMaster(): boolean {
    return (this.config[PciConfig.command] & PciCommand.busMaster) !== 0;
  }

  read(offset: number, size: number): number {
    let value = 0;
    for (let index = 0; index < size; index++) value |= this.config[offset + index] << (index * 8);
    return value >>> 0;
  }

  write(offset: number, size: number, value: number): void {
    for (let index = 0; index < size; index++) {
      const mask = this.writable[offset + index];
      this.config[offset + index] = (this.config[offset + index] & ~mask) | ((value >>> (index * 8)) & mask);
    }
    this.applyConfig();
    this.declaration.onWrite?.();
  }

  setInterrupt(level: boolean): void {
    if (level) this.config[PciConfig.status] |= STATUS_INTERRUPT;
    else this.config[PciConfig.status] &= ~STATUS_INTERRUPT;
    this.interrupt.set(level && !(this.read(PciConfig.command, 2) & PciCommand.interruptDisable));
  }

  reset(): void {
    this.config.set(this.defaults);
    this.applyConfig();
  }

  applyConfig(): void {
    this.declaration.bars?.forEach((bar, index) => {
      const base = (this.read(barOffset(this.declaration, index), 4) & -bar.length) >>> 0;
      const decoded = base !== 0 && this.config[PciConfig.command] & PciCommand[bar.space];
      this.windows[index].moveTo(decoded ? base : undefined);
    });
    if (this.declaration.rom) this.decodeRom(this.declaration.rom);
    this.setInterrupt((this.config[PciConfig.status] & STATUS_INTERRUPT) !== 0);
    this.declaration.onChange?.();
  }

  private decodeRom({ isEmpty, length }: OptionRom): void {
    if (isEmpty) this.config.fill(0, PciConfig.rom, PciConfig.rom + 4);
    const bar = this.read(PciConfig.rom, 4);
    const decoded = bar & ROM_ENABLED && this.config[PciConfig.command] & PciCommand.memory;
    this.windows.at(-1)?.moveTo(decoded ? (bar & -length) >>> 0 : undefined);
  }
}

export function barOffset({ firstBar = 0 }: PciDeclaration, index: number): number {
  return PciConfig.bars + (firstBar + index) * 4;
}

function configRegisters(declaration: PciDeclaration): ConfigRegister[] {
  const bars = (declaration.bars ?? []).map(
    ({ space, length }, index): ConfigRegister => ({
      offset: barOffset(declaration, index),
      size: 4,
      reset: space === "ports" ? 1 : 0,
      writable: -length,
    }),
  );
  return [
    { offset: PciConfig.vendor, size: 2, reset: declaration.vendor },
    { offset: PciConfig.device, size: 2, reset: declaration.device },
    { offset: PciConfig.command, size: 2, writable: WRITABLE_COMMANDS },
    { offset: PciConfig.status, size: 2, reset: STATUS_MEDIUM_DEVSEL },
    { offset: PciConfig.revision, size: 1, reset: declaration.revision },
    { offset: PciConfig.classCode, size: 3, reset: declaration.classCode },
    // With the latency timer, which follows it.
    { offset: PciConfig.cacheLineSize, size: 2, writable: 0xffff },
    { offset: PciConfig.headerType, size: 1, reset: declaration.multifunction ? MULTIFUNCTION : 0 },
    { offset: PciConfig.interruptLine, size: 1, writable: 0xff },
    { offset: PciConfig.interruptPin, size: 1, reset: declaration.interrupts ? 1 : 0 },
    ...bars,
    { offset: PciConfig.rom, size: 4, writable: declaration.rom ? -declaration.rom.length | ROM_ENABLED : 0 },
    ...(declaration.registers ?? []),
  ];
}

/** Which of the bus's four lines a slot's pin (0 is INTA) drives. This rotation is the one that SeaBIOS assumes. */
export function pciInterruptLine(slot: number, pin: number): number {
  return (slot + pin + INTERRUPT_LINES - 1) % INTERRUPT_LINES;
}

/** Bus 0. The host bridge gives the guest its configuration space and brings its interrupt lines out. */
export class PciBus {
  /** By slot * 8 + function. */
  readonly functions = new Map<number, PciFunction>();
  readonly lines = Array.from({ length: INTERRUPT_LINES }, () => new Output());
  private readonly sharedInputs = this.lines.map((line) => new Input((level) => line.set(level)));

  constructor(private readonly spaces: Readonly<Record<Bar["space"], AddressBus>>) {}

  /** The function that answers at slot * 8 + function. */
  find(address: number): PciFunction | undefined {
    const found = this.functions.get(address);
    return found?.declaration.isPresent?.() === false ? undefined : found;
  }

  add(declaration: PciDeclaration): PciFunction {
    const { slot, function: number = 0, bars = [] } = declaration;
    if (this.functions.has(slot * 8 + number)) throw new InputError(`PCI slot ${slot} is already taken`);
    const windows = bars.map((bar) => this.spaces[bar.space].claim(bar));
    if (declaration.rom) windows.push(this.spaces.memory.claim(declaration.rom));
    const added = new PciFunction(declaration, windows);
    if (declaration.interrupts) added.interrupt.connect(this.sharedInputs[pciInterruptLine(slot, 0)]);
    this.functions.set(slot * 8 + number, added);
    return added;
  }
}
