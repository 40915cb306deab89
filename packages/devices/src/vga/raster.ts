/** What the CRT controller and the attribute controller make of their registers. */
import { Attribute, Crt, LINE_COMPARE_BIT_8, type VgaRegisters } from "./registers.ts";

export const AttributeMode = {
  graphics: 0x01,
  lineDrawing: 0x04,
  blink: 0x08,
  bytePixels: 0x40,
  selectBits54: 0x80,
} as const;
const Overflow = { lastLine8: 0x02, lastLine9: 0x40 } as const;
const ScanLine = { rows: 0x1f, lineCompare9: 0x40, doubled: 0x80 } as const;
/** The planes have 64K each. */
export const PLANE_MASK = 0xffff;

/** Addresses count bytes of one plane. Lines are those in memory: a doubled line counts once. */
export interface Raster {
  readonly columns: number;
  readonly lines: number;
  readonly linesPerRow: number;
  readonly start: number;
  readonly pitch: number;
  /** The first line of a split screen's lower part, which starts at address 0. */
  readonly split: number;
}

export function rasterOf({ crt }: VgaRegisters): Raster {
  const [overflow, scanLine] = [crt[Crt.overflow], crt[Crt.maximumScanLine]];
  const tenBits = (low: number, eighth: number, ninth: number): number =>
    low | (eighth ? 0x100 : 0) | (ninth ? 0x200 : 0);
  const lastLine = tenBits(crt[Crt.lastLine], overflow & Overflow.lastLine8, overflow & Overflow.lastLine9);
  const compared = tenBits(crt[Crt.lineCompare], overflow & LINE_COMPARE_BIT_8, scanLine & ScanLine.lineCompare9);
  const halve = scanLine & ScanLine.doubled ? 1 : 0;
  return {
    columns: crt[Crt.lastColumn] + 1,
    lines: (lastLine >> halve) + 1,
    linesPerRow: (scanLine & ScanLine.rows) + 1,
    start: (crt[Crt.startAddress] << 8) | crt[Crt.startAddress + 1],
    pitch: crt[Crt.offset] * 2,
    split: (compared >> halve) + 1,
  };
}

/** The address of the row that a line belongs to, and which of its lines it is. */
export function locateLine(
  { start, pitch, split, linesPerRow }: Raster,
  line: number,
): [address: number, inRow: number] {
  const [base, counted] = line < split ? [start, line] : [0, line - split];
  return [base + Math.floor(counted / linesPerRow) * pitch, counted % linesPerRow];
}

/** The DAC's 256 colours as 0xRRGGBB. */
export function dacColours({ fields: { dac, pixelMask } }: VgaRegisters, isWide: boolean): number[] {
  const level = (value: number): number => (isWide ? value : widen(value & 0x3f, 6));
  return Array.from({ length: 256 }, (_, index) => {
    const at = (index & pixelMask) * 3;
    return (level(dac[at]) << 16) | (level(dac[at + 1]) << 8) | level(dac[at + 2]);
  });
}

/** From 4 to 8 bits of brightness, as 8 bits. */
export const widen = (value: number, bits: number): number => (value << (8 - bits)) | (value >> (2 * bits - 8));

/** The colours of the 16 attributes. */
export function attributeColours({ attribute }: VgaRegisters, dac: readonly number[]): number[] {
  const select = attribute[Attribute.colourSelect] << 4;
  const fromPalette = attribute[Attribute.mode] & AttributeMode.selectBits54 ? 0x0f : 0x3f;
  return Array.from({ length: 16 }, (_, index) => {
    const entry = attribute[index & attribute[Attribute.planeEnable]];
    return dac[((entry & fromPalette) | (select & ~fromPalette)) & 0xff];
  });
}

/** A picture's size, and for each row the colour of each pixel as 0xRRGGBB. */
export interface Picture {
  readonly width: number;
  readonly height: number;
  row(y: number): (x: number) => number;
}
