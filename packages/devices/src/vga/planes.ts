/** The processor's way to the four planes, through A0000 to BFFFF. Byte `n` of plane `p` is at `4n + p`. */
import { type AccessSize, type FixedRegion, KIBIBYTE } from "@simlab/machine";
import { Graphics, Sequencer, type VgaRegisters } from "./registers.ts";
import type { Vbe } from "./vbe.ts";

const WINDOW = { start: 0xa0000, length: 128 * KIBIBYTE } as const;
/** By bits 3:2 of the graphics controller's miscellaneous register. */
const MEMORY_MAPS = [
  { start: 0, end: 0x20000 },
  { start: 0, end: 0x10000 },
  { start: 0x10000, end: 0x18000 },
  { start: 0x18000, end: 0x20000 },
];
const MemoryMode = { sequential: 0x04, chain4: 0x08 } as const;
const GraphicsMode = { writeMode: 0x03, compareOnRead: 0x08, oddEven: 0x10 } as const;
const WriteMode = { data: 0, latches: 1, colour: 2, maskedSetReset: 3 } as const;
const Operation = { and: 1, or: 2, xor: 3 } as const;
const EVERY_BYTE = 0x01010101;
const EVEN_PLANES = 0b0101;
const OUTSIDE = -1;

/** A byte of ones for each plane whose bit is set. */
const spread = (planes: number): number => Math.imul(((planes & 0xf) * 0x204081) & EVERY_BYTE, 0xff);

export interface VideoMemory {
  readonly bytes: Uint8Array;
  changed(offset: number, length: number): void;
}

export class Planes implements FixedRegion {
  readonly base = WINDOW.start;
  readonly length = WINDOW.length;
  readonly fields = { latches: 0 };
  private readonly words: Int32Array;

  constructor(
    private readonly memory: VideoMemory,
    private readonly registers: VgaRegisters,
    private readonly vbe: Vbe,
  ) {
    const { buffer, byteOffset, length } = memory.bytes;
    this.words = new Int32Array(buffer, byteOffset, length / 4);
  }

  read(offset: number, size: AccessSize): number {
    let value = 0;
    for (let index = 0; index < size; index++) value |= this.readByte(this.decode(offset + index)) << (index * 8);
    return value;
  }

  write(offset: number, size: AccessSize, value: number): void {
    for (let index = 0; index < size; index++)
      this.writeByte(this.decode(offset + index), (value >>> (index * 8)) & 0xff);
  }

  private decode(offset: number): number {
    const { start, end } =
      MEMORY_MAPS[this.vbe.isPacked ? 1 : (this.registers.graphics[Graphics.miscellaneous] >> 2) & 3];
    return offset >= start && offset < end ? offset - start + this.vbe.bankOffset : OUTSIDE;
  }

  private readByte(address: number): number {
    if (address === OUTSIDE) return 0xff;
    if (this.vbe.isPacked) return this.memory.bytes[address] ?? 0xff;
    const { graphics, sequencer } = this.registers;
    const mode = graphics[Graphics.mode];
    const shift = sequencer[Sequencer.memoryMode] & MemoryMode.chain4 ? 2 : mode & GraphicsMode.oddEven ? 1 : 0;
    const fromAddress = (1 << shift) - 1;
    const plane = (address & fromAddress) | (graphics[Graphics.readMap] & 3 & ~fromAddress);
    const latches = this.words[address >> shift] ?? -1;
    this.fields.latches = latches;
    if (!(mode & GraphicsMode.compareOnRead)) return (latches >>> (plane * 8)) & 0xff;
    const wrong = (latches ^ spread(graphics[Graphics.colourCompare])) & spread(graphics[Graphics.colourCare]);
    return ~(wrong | (wrong >>> 8) | (wrong >>> 16) | (wrong >>> 24)) & 0xff;
  }

  private writeByte(address: number, value: number): void {
    if (address === OUTSIDE) return;
    if (this.vbe.isPacked) {
      if (address >= this.memory.bytes.length) return;
      this.memory.bytes[address] = value;
      this.memory.changed(address, 1);
      return;
    }
    const { sequencer } = this.registers;
    const mode = sequencer[Sequencer.memoryMode];
    const shift = mode & MemoryMode.chain4 ? 2 : mode & MemoryMode.sequential ? 0 : 1;
    const addressed = shift === 2 ? 1 << (address & 3) : shift === 1 ? EVEN_PLANES << (address & 1) : 0xf;
    const mask = spread(sequencer[Sequencer.mapMask] & addressed);
    const index = address >> shift;
    if (index >= this.words.length) return;
    this.words[index] = (this.words[index] & ~mask) | (this.combine(value) & mask);
    this.memory.changed(index * 4, 4);
  }

  /** The graphics controller's data path, for all four planes at once. */
  private combine(value: number): number {
    const { graphics } = this.registers;
    const { latches } = this.fields;
    const mode = graphics[Graphics.mode] & GraphicsMode.writeMode;
    if (mode === WriteMode.latches) return latches;
    const rotated = ((value * 0x101) >> (graphics[Graphics.rotate] & 7)) & 0xff;
    const forced = spread(mode === WriteMode.data ? graphics[Graphics.enableSetReset] : 0xf);
    const colour = spread(mode === WriteMode.colour ? value : graphics[Graphics.setReset]);
    let data = (Math.imul(rotated, EVERY_BYTE) & ~forced) | (colour & forced);
    const operation = (graphics[Graphics.rotate] >> 3) & 3;
    if (operation === Operation.and) data &= latches;
    else if (operation === Operation.or) data |= latches;
    else if (operation === Operation.xor) data ^= latches;
    const bits = Math.imul(
      graphics[Graphics.bitMask] & (mode === WriteMode.maskedSetReset ? rotated : 0xff),
      EVERY_BYTE,
    );
    return (data & bits) | (latches & ~bits);
  }
}
