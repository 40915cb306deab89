/** Directory entries, with their long names (Microsoft's FAT specification, 6 and 7). */
import { DiskError } from "../disk-error.ts";

export interface Entry {
  readonly name: string;
  /** Eleven characters, as stored. */
  readonly shortName: string;
  readonly isFolder: boolean;
  readonly cluster: number;
  readonly size: number;
}

/** `slot` is that of the short entry, which follows those of the long name. */
export interface PlacedEntry extends Entry {
  readonly slot: number;
}

export const SLOT_BYTES = 32;
export const Mark = { end: 0x00, deleted: 0xe5, lastPart: 0x40 } as const;
const Field = {
  attributes: 11,
  letterCase: 12,
  checksum: 13,
  created: 14,
  clusterHigh: 20,
  written: 22,
  clusterLow: 26,
  size: 28,
} as const;
const Attribute = { label: 0x08, folder: 0x10, archive: 0x20, longName: 0x0f } as const;
const LowerCase = { stem: 0x08, extension: 0x10 } as const;
const Short = { stem: 8, extension: 3, length: 11 } as const;
/** Where a long name's slot keeps its thirteen UTF-16 units. */
const UNIT_OFFSETS = [1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30];
const LONGEST_NAME = 255;
const FIRST_YEAR = 1980;

function checksum(shortName: string): number {
  return Buffer.from(shortName, "latin1").reduce((sum, byte) => (((sum & 1) << 7) + (sum >> 1) + byte) & 0xff, 0);
}

function spellShortName(shortName: string, letterCase: number): string {
  const part = (text: string, flag: number): string => (letterCase & flag ? text.toLowerCase() : text).trimEnd();
  const extension = part(shortName.slice(Short.stem), LowerCase.extension);
  return part(shortName.slice(0, Short.stem), LowerCase.stem) + (extension && `.${extension}`);
}

/** All but the label and the two dot entries. */
export function decodeEntries(bytes: Buffer): PlacedEntry[] {
  const entries: PlacedEntry[] = [];
  let long = { name: "", checksum: -1 };
  for (let slot = 0; slot * SLOT_BYTES < bytes.length && bytes[slot * SLOT_BYTES] !== Mark.end; slot++) {
    const stored = bytes.subarray(slot * SLOT_BYTES);
    const attributes = stored[Field.attributes];
    if (stored[0] !== Mark.deleted && attributes === Attribute.longName) {
      const part = String.fromCharCode(...UNIT_OFFSETS.map((offset) => stored.readUInt16LE(offset)));
      long = { name: part + (stored[0] & Mark.lastPart ? "" : long.name), checksum: stored[Field.checksum] };
      continue;
    }
    const shortName = stored.toString("latin1", 0, Short.length);
    if (stored[0] !== Mark.deleted && !(attributes & Attribute.label) && !shortName.startsWith(".")) {
      const hasLongName = long.checksum === checksum(shortName);
      entries.push({
        name: hasLongName ? long.name.split("\0")[0] : spellShortName(shortName, stored[Field.letterCase]),
        shortName,
        isFolder: (attributes & Attribute.folder) !== 0,
        cluster: stored.readUInt16LE(Field.clusterHigh) * 0x10000 + stored.readUInt16LE(Field.clusterLow),
        size: stored.readUInt32LE(Field.size),
        slot,
      });
    }
    long = { name: "", checksum: -1 };
  }
  return entries;
}

export function encodeShortEntry({ shortName, isFolder, cluster, size }: Omit<Entry, "name">, date: Date): Buffer {
  const stored = Buffer.alloc(SLOT_BYTES);
  stored.write(shortName.padEnd(Short.length), "latin1");
  stored[Field.attributes] = isFolder ? Attribute.folder : Attribute.archive;
  const year = Math.min(Math.max(date.getUTCFullYear() - FIRST_YEAR, 0), 127);
  for (const offset of [Field.created, Field.written]) {
    stored.writeUInt16LE(
      (date.getUTCHours() << 11) | (date.getUTCMinutes() << 5) | (date.getUTCSeconds() >> 1),
      offset,
    );
    stored.writeUInt16LE((year << 9) | ((date.getUTCMonth() + 1) << 5) | date.getUTCDate(), offset + 2);
  }
  stored.writeUInt16LE(cluster >>> 16, Field.clusterHigh);
  stored.writeUInt16LE(cluster & 0xffff, Field.clusterLow);
  stored.writeUInt32LE(size, Field.size);
  return stored;
}

/** The slots that go before the short entry: none if that spells the name. */
export function encodeLongName(name: string, shortName: string): Buffer {
  const count = name === spellShortName(shortName, 0) ? 0 : Math.ceil(name.length / UNIT_OFFSETS.length);
  const units = `${name}\0`.padEnd(count * UNIT_OFFSETS.length, "\uffff");
  const slots = Buffer.alloc(count * SLOT_BYTES);
  for (let part = 0; part < count; part++) {
    const stored = slots.subarray((count - 1 - part) * SLOT_BYTES);
    stored[0] = (part + 1) | (part === count - 1 ? Mark.lastPart : 0);
    stored[Field.attributes] = Attribute.longName;
    stored[Field.checksum] = checksum(shortName);
    for (const [index, offset] of UNIT_OFFSETS.entries()) {
      stored.writeUInt16LE(units.charCodeAt(part * UNIT_OFFSETS.length + index), offset);
    }
  }
  return slots;
}

export function checkName(name: string): void {
  if (name.length > 0 && name.length <= LONGEST_NAME && !/[\p{Cc}"*/:<>?\\|]|[. ]$/u.test(name)) return;
  throw new DiskError(`FAT cannot hold the name ${JSON.stringify(name)}.`);
}

/** A name that does not fit, or that is taken, gets a tail such as ~1. */
export function chooseShortName(name: string, isTaken: (shortName: string) => boolean): string {
  const clean = (text: string): string => text.replace(/[. ]/g, "").replace(/[^A-Z0-9!#$%&'()@^_`{}~-]/g, "_");
  const upper = name.toUpperCase();
  const dot = upper.lastIndexOf(".");
  const stem = clean(dot > 0 ? upper.slice(0, dot) : upper) || "_";
  const extension = clean(dot > 0 ? upper.slice(dot + 1) : "").slice(0, Short.extension);
  for (let number = 0; ; number++) {
    const tail = number === 0 ? "" : `~${number}`;
    const shortName =
      (stem.slice(0, Short.stem - tail.length) + tail).padEnd(Short.stem) + extension.padEnd(Short.extension);
    if ((number > 0 || spellShortName(shortName, 0) === upper) && !isTaken(shortName)) return shortName;
  }
}
