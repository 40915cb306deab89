import { AttributeMode, locateLine, type Picture, PLANE_MASK, rasterOf, widen } from "./raster.ts";
import { Attribute, Crt, Graphics, type VgaRegisters } from "./registers.ts";
import type { Vbe } from "./vbe.ts";

const CrtMode = { noCgaBanks: 0x01, byteAddresses: 0x40 } as const;
const TWO_BIT_PIXELS = 0x20;
const CGA_BANK_BYTES = 0x2000;

export interface Colours {
  readonly dac: readonly number[];
  readonly attributes: readonly number[];
}

/** A bit from each plane. `at` is where the four planes' bytes are. */
function planarPixel(memory: Uint8Array, at: number, x: number): number {
  const bit = 7 - (x & 7);
  let value = 0;
  for (let plane = 0; plane < 4; plane++) value |= ((memory[at + plane] >> bit) & 1) << plane;
  return value;
}

/** A picture has a pixel for each one in memory, so mode 13h is 320 by 200. */
export function vgaPicture(registers: VgaRegisters, memory: Uint8Array, { dac, attributes }: Colours): Picture {
  const { crt, graphics, attribute } = registers;
  const raster = rasterOf(registers);
  const hasBytePixels = attribute[Attribute.mode] & AttributeMode.bytePixels;
  const hasBanks = !(crt[Crt.mode] & CrtMode.noCgaBanks);
  const bank = crt[Crt.mode] & CrtMode.byteAddresses ? CGA_BANK_BYTES : CGA_BANK_BYTES / 2;
  const repeats = hasBanks ? 1 : raster.linesPerRow;
  const panning = (attribute[Attribute.panning] & 7) >> (hasBytePixels ? 1 : 0);
  return {
    width: raster.columns * (hasBytePixels ? 4 : 8),
    height: Math.ceil(raster.lines / repeats),
    row(y) {
      const [start, line] = locateLine(raster, y * repeats);
      const address = hasBanks && line & 1 ? start + bank : start;
      const at = (step: number): number => ((address + step) & PLANE_MASK) * 4;
      return (column) => {
        const x = column + panning;
        if (hasBytePixels) return dac[memory[at(x >> 2) + (x & 3)]];
        if (!(graphics[Graphics.mode] & TWO_BIT_PIXELS)) return attributes[planarPixel(memory, at(x >> 3), x)];
        return attributes[(memory[at(x >> 3) + ((x >> 2) & 1)] >> (6 - 2 * (x & 3))) & 3];
      };
    },
  };
}

/** What lies beyond the end of memory is black. */
export function vbePicture(vbe: Vbe, memory: Uint8Array, { dac, attributes }: Colours): Picture {
  const { width, height, depth, x: left, y: top } = vbe.fields;
  const { pitch, bytesPerPixel, isPacked } = vbe;
  const greenBits = depth === 15 ? 5 : 6;
  const packedPixel = (at: number): number => {
    if (depth === 8) return dac[memory[at] ?? 0];
    const low = memory[at] | (memory[at + 1] << 8);
    if (bytesPerPixel > 2) return low | (memory[at + 2] << 16);
    const green = widen((low >> 5) & ((1 << greenBits) - 1), greenBits);
    return (widen((low >> (5 + greenBits)) & 0x1f, 5) << 16) | (green << 8) | widen(low & 0x1f, 5);
  };
  return {
    width,
    height,
    row(y) {
      const start = Math.floor((top + y) * pitch);
      if (isPacked) return (x) => packedPixel(start + (left + x) * bytesPerPixel);
      return (x) => attributes[planarPixel(memory, start + ((left + x) >> 3) * 4, left + x)];
    },
  };
}
