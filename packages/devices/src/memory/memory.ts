import { readFileSync } from "node:fs";
import {
  type Board,
  type Device,
  deviceType,
  type FirmwarePlan,
  type FirmwareSetup,
  InputError,
  KIBIBYTE,
  PAGE_BYTES,
  type Window,
  withFileErrors,
} from "@simlab/machine";
import { type BiosRom, biosSockets, type ShadowRam } from "../i440fx/shadow-ram.ts";
import { memoryCommands } from "./automation.ts";
import { Flash, type FlashCells, SEQUENCES, type Sequence } from "./flash.ts";

export const BLOCK_BYTES = 32 * KIBIBYTE;
const ADDRESS_SPACE = 2 ** 32;
const FLAG = { kind: "integer", minimum: 0, maximum: 1, default: 0 } as const;

const SETTINGS = {
  blocks: { kind: "integer", minimum: 1, maximum: 512 },
  base: { kind: "integer", minimum: 0, maximum: ADDRESS_SPACE - BLOCK_BYTES, default: 0 },
  "system-bios": FLAG,
  "read-only": FLAG,
  flash: FLAG,
} as const;

/** RAM, ROM or flash at a fixed address. A system BIOS is as large as its image, and ends at 4G. */
export class MemoryDevice implements Device, BiosRom, FlashCells {
  readonly flash = new Flash(this);
  readonly fields;
  readonly commands = memoryCommands(this);
  readonly capacity: number;
  /** Of its bytes in the board's memory. */
  private readonly offset: number;
  private readonly shadow: ShadowRam | undefined;
  private readonly window: Window;
  private mapped: { base: number; size: number } | undefined;

  constructor(
    readonly board: Board,
    settings: Readonly<Record<keyof typeof SETTINGS, number>>,
  ) {
    this.capacity = settings.blocks * BLOCK_BYTES;
    this.offset = board.allocateMemory(this.capacity);
    this.shadow = settings["system-bios"] ? biosSockets.take(board) : undefined;
    this.fields = {
      base: 0,
      size: 0,
      readOnly: settings["read-only"] === 1,
      isFlash: settings.flash === 1,
      sequence: 0,
      initFile: "",
      flash: this.flash.fields,
    };
    const { fields } = this;
    this.window = board.mappedRegisters.claim({
      get length() {
        return fields.size;
      },
      bytewise: true,
      read: (offset) => this.read(offset),
      write: (offset, _size, value) => this.write(offset, value),
    });
    if (this.shadow) this.shadow.bios = this;
    this.place(settings.base, this.capacity);
  }

  get isBios(): boolean {
    return this.shadow !== undefined;
  }

  get size(): number {
    return this.fields.size;
  }

  get sequence(): Sequence {
    return SEQUENCES[this.fields.sequence];
  }

  get now(): number {
    return this.board.clock.now;
  }

  get directEnd(): number | undefined {
    return this.flash.fields.identifying ? undefined : this.offset + this.size;
  }

  get contents(): Uint8Array {
    return this.board.memory.bytes.subarray(this.offset, this.offset + this.size);
  }

  reset(): void {
    this.flash.reset();
    this.restored();
  }

  restored(): void {
    const { memory } = this.board;
    const { base, size, readOnly, isFlash } = this.fields;
    if (this.mapped) memory.unmap(this.mapped.base, this.mapped.size);
    this.mapped = { base, size };
    if (this.directEnd !== undefined)
      memory.map(base, size, this.offset, readOnly || isFlash ? "read-only" : "read-write");
    this.window.moveTo(base);
    this.shadow?.update();
  }

  prepareBoot(plan: FirmwarePlan): void {
    plan.hasBios ||= this.isBios;
  }

  installFirmware({ bios }: FirmwareSetup): void {
    if (this.isBios && this.fields.initFile === "") this.load(bios);
  }

  place(wantedBase: number, size: number): void {
    const base = this.isBios ? ADDRESS_SPACE - size : wantedBase;
    if (base % PAGE_BYTES !== 0 || base < this.board.ramBytes || base + size > ADDRESS_SPACE) {
      throw new InputError("its base must be a multiple of 4K, and all of it must lie between the end of RAM and 4G");
    }
    Object.assign(this.fields, { base, size });
    this.restored();
  }

  load(name: string): void {
    const path = this.board.findImage(name);
    const label = `the ${this.isBios ? "BIOS" : "image"} ${path}`;
    const image = withFileErrors(`read ${label}`, () => readFileSync(path));
    const room = this.isBios ? this.capacity : this.size;
    const refuse = (problem: string): never => {
      throw new InputError(`Cannot load ${label}: it has ${image.length} bytes, and ${problem}.`);
    };
    if (image.length > room) refuse(`the device holds ${room / KIBIBYTE}K`);
    if (this.isBios) {
      if (image.length === 0 || image.length % BLOCK_BYTES !== 0) refuse("a whole BIOS has a multiple of 32K");
      this.place(0, image.length);
    }
    this.contents.set(image);
    this.board.memory.noteWrite(this.offset, image.length);
    this.fields.initFile = path;
  }

  cell(offset: number): number {
    return this.board.memory.bytes[this.offset + offset];
  }

  fill(start: number, length: number, value: number): void {
    this.contents.fill(value, start, start + length);
    this.board.memory.noteWrite(this.offset + start, length);
  }

  read(offset: number): number {
    return this.flash.fields.identifying ? this.flash.identity(offset) : this.cell(offset);
  }

  write(offset: number, value: number): void {
    const { directEnd, fields } = this;
    if (fields.isFlash) this.flash.write(offset, value);
    else if (!fields.readOnly) this.fill(offset, 1, value);
    if (this.directEnd !== directEnd) this.restored();
  }
}

export const memory = deviceType(
  SETTINGS,
  (board, settings) => new MemoryDevice(board, settings),
  ({ blocks }) => blocks * BLOCK_BYTES,
);
