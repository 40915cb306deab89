/** GUID partition tables (UEFI 2.10, 5.3), which cloud images have. */
import { type Contents, readBytes, SECTOR_BYTES } from "./contents.ts";

/** In sectors. */
export interface GuidPartition {
  readonly number: number;
  readonly type: string;
  readonly name: string;
  readonly start: number;
  readonly sectors: number;
}

const SIGNATURE = "EFI PART";
const Header = { table: 72, entries: 80, entryBytes: 84 } as const;
const Entry = { type: 16, first: 32, last: 40, name: 56, bytes: 128 } as const;
const MOST_ENTRIES = 1024;

/** The first three of a GUID's five groups are stored little-endian. */
function spellGuid(bytes: Buffer): string {
  const group = (start: number, end: number): Buffer => Buffer.from(bytes.subarray(start, end));
  const groups = [group(0, 4).reverse(), group(4, 6).reverse(), group(6, 8).reverse(), group(8, 10), group(10, 16)];
  return groups.map((part) => part.toString("hex")).join("-");
}

/** Empty unless the second sector is a table's header. Entries beyond the disk's end are left out. */
export function readGuidPartitions(contents: Contents): GuidPartition[] {
  if (contents.size < 2 * SECTOR_BYTES) return [];
  const header = readBytes(contents, SECTOR_BYTES, SECTOR_BYTES);
  const stride = header.readUInt32LE(Header.entryBytes);
  if (header.toString("latin1", 0, SIGNATURE.length) !== SIGNATURE || stride < Entry.bytes) return [];
  const table = Number(header.readBigUInt64LE(Header.table)) * SECTOR_BYTES;
  const count = Math.min(header.readUInt32LE(Header.entries), MOST_ENTRIES, (contents.size - table) / stride);
  return Array.from({ length: count }, (_, index) => readBytes(contents, table + index * stride, Entry.bytes)).flatMap(
    (entry, index) => {
      const [start, last] = [Entry.first, Entry.last].map((field) => Number(entry.readBigUInt64LE(field)));
      if (last < start || entry.subarray(0, Entry.type).every((byte) => byte === 0)) return [];
      const [name] = entry.toString("utf16le", Entry.name).split("\0");
      return { number: index + 1, type: spellGuid(entry), name, start, sectors: last - start + 1 };
    },
  );
}
