/** The 256 words with which a drive answers IDENTIFY DEVICE (ATA8-ACS, 7.16), and with which an .hdd file begins. */
import { bufferOf, LARGEST_DISK, SECTOR_BYTES } from "../contents.ts";

export interface Geometry {
  readonly cylinders: number;
  readonly heads: number;
  readonly sectorsPerTrack: number;
}

export interface Nameplate extends Geometry {
  readonly sectors: number;
  readonly model: string;
  readonly serial: string;
}

export const Word = {
  configuration: 0,
  cylinders: 1,
  heads: 3,
  sectorsPerTrack: 6,
  serial: 10,
  firmware: 23,
  model: 27,
  largestMultiple: 47,
  capabilities: 49,
  validity: 53,
  currentGeometry: 54,
  currentCapacity: 57,
  multiple: 59,
  sectors28: 60,
  multiwordDma: 63,
  pioModes: 64,
  cycleTimes: 65,
  sataCapabilities: 76,
  majorVersion: 80,
  supported: 82,
  enabled: 85,
  ultraDma: 88,
  resetResult: 93,
  sectors48: 100,
} as const;

export const LARGEST_LBA28 = 0x0fffffff;
const TextWords = { serial: 10, firmware: 4, model: 20 } as const;
const Standard = { heads: 16, sectorsPerTrack: 63, cylinders: 16383 } as const;
const FIXED_DISK = 0x0040;
const PACKET_DEVICE = 0x8000;
const LBA_CAPABLE = 0x0200;
const LBA48_SUPPORTED = 0x4400;
const CHECKSUM_SIGNATURE = 0xa5;

export function standardNameplate(sectors: number, serial = "SL0"): Nameplate {
  const sectorsPerTrack = Math.min(Standard.sectorsPerTrack, sectors);
  const heads = Math.min(Standard.heads, Math.floor(sectors / sectorsPerTrack));
  const cylinders = Math.min(Standard.cylinders, Math.floor(sectors / heads / sectorsPerTrack));
  return { sectors, cylinders, heads, sectorsPerTrack, model: "SIMLAB HARD DISK", serial };
}

export class IdentifyBlock {
  private readonly bytes = Buffer.alloc(SECTOR_BYTES);

  constructor({ model, serial }: Pick<Nameplate, "model" | "serial">) {
    const texts = { model, serial, firmware: "1.0" };
    for (const name of ["model", "serial", "firmware"] as const) {
      const field = this.bytes.subarray(Word[name] * 2, (Word[name] + TextWords[name]) * 2);
      field.fill(" ").write(texts[name], "latin1");
      field.swap16();
    }
  }

  /** What every hard disk says: its names, its shape and its size. */
  static ofDisk(nameplate: Nameplate): IdentifyBlock {
    return new IdentifyBlock(nameplate)
      .set(Word.configuration, FIXED_DISK)
      .set(Word.cylinders, nameplate.cylinders)
      .set(Word.heads, nameplate.heads)
      .set(Word.sectorsPerTrack, nameplate.sectorsPerTrack)
      .set(Word.capabilities, LBA_CAPABLE)
      .setNumber(Word.sectors28, 2, Math.min(nameplate.sectors, LARGEST_LBA28))
      .set(Word.supported + 1, LBA48_SUPPORTED)
      .setNumber(Word.sectors48, 4, nameplate.sectors);
  }

  set(first: number, ...words: number[]): this {
    for (const [index, word] of words.entries()) this.bytes.writeUInt16LE(word, (first + index) * 2);
    return this;
  }

  setNumber(first: number, count: number, value: number): this {
    return this.set(first, ...Array.from({ length: count }, (_, index) => (value / 0x10000 ** index) & 0xffff));
  }

  /** The bytes, with their checksum. */
  finish(): Uint8Array {
    const { bytes } = this;
    bytes.set([CHECKSUM_SIGNATURE, 0], SECTOR_BYTES - 2);
    bytes[SECTOR_BYTES - 1] = -bytes.reduce((sum, byte) => sum + byte, 0);
    return bytes;
  }
}

/** Undefined unless the sector could have come from a hard disk. The format has no magic number. */
export function parseIdentify(sector: Uint8Array): Nameplate | undefined {
  const bytes = bufferOf(sector);
  const word = (index: number): number => bytes.readUInt16LE(index * 2);
  const text = (name: keyof typeof TextWords): string =>
    Buffer.from(bytes.subarray(Word[name] * 2, (Word[name] + TextWords[name]) * 2))
      .swap16()
      .toString("latin1")
      .replaceAll("\0", " ")
      .trim();
  const [cylinders, heads, sectorsPerTrack] = [Word.cylinders, Word.heads, Word.sectorsPerTrack].map(word);
  const [model, serial] = [text("model"), text("serial")];
  const hasLba48 = (word(Word.supported + 1) & 0xc400) === LBA48_SUPPORTED;
  const sectors =
    (hasLba48 && Number(bytes.readBigUInt64LE(Word.sectors48 * 2))) ||
    bytes.readUInt32LE(Word.sectors28 * 2) ||
    cylinders * heads * sectorsPerTrack;
  const isPlausible =
    !(word(Word.configuration) & PACKET_DEVICE) &&
    [0, CHECKSUM_SIGNATURE].includes(bytes[SECTOR_BYTES - 2]) &&
    cylinders * heads * sectorsPerTrack > 0 &&
    heads <= Standard.heads &&
    sectorsPerTrack <= 0xff &&
    sectors * SECTOR_BYTES <= LARGEST_DISK &&
    /^[ -~]+$/.test(model) &&
    /^[ -~]*$/.test(serial);
  return isPlausible ? { sectors, cylinders, heads, sectorsPerTrack, model, serial } : undefined;
}
