import { type Contents, readBytes, SECTOR_BYTES } from "./contents.ts";
import { readGuidPartitions } from "./guid-partitions.ts";

/** A primary partition of a master boot record, in sectors. */
export interface Partition {
  /** From 1 to 4. */
  readonly number: number;
  readonly type: number;
  readonly bootable: boolean;
  readonly start: number;
  readonly sectors: number;
}

export const BOOT_SIGNATURE = { offset: 510, value: 0xaa55 } as const;
const TABLE = 446;
const ENTRY_BYTES = 16;
const Entry = { status: 0, firstAddress: 1, type: 4, lastAddress: 5, start: 8, sectors: 12 } as const;
const BOOTABLE = 0x80;
/** The cylinder, head and sector that mean "see the block number". */
const NO_ADDRESS = [0xfe, 0xff, 0xff];
/** It stands for a GUID partition table, and may claim more than the disk has. */
const PROTECTIVE = 0xee;

/** Empty unless the first sector holds a partition table. */
export function readPartitions(contents: Contents): Partition[] {
  const sector = readBytes(contents, 0, SECTOR_BYTES);
  const entries = [0, 1, 2, 3].map((index) => sector.subarray(TABLE + index * ENTRY_BYTES));
  if (sector.readUInt16LE(BOOT_SIGNATURE.offset) !== BOOT_SIGNATURE.value) return [];
  if (entries.some((entry) => entry[Entry.status] & ~BOOTABLE)) return [];
  return entries
    .map((entry, index) => ({
      number: index + 1,
      type: entry[Entry.type],
      bootable: entry[Entry.status] === BOOTABLE,
      start: entry.readUInt32LE(Entry.start),
      sectors: entry.readUInt32LE(Entry.sectors),
    }))
    .filter(({ type, sectors }) => type !== 0 && sectors !== 0);
}

/** A raw image has no header to say how long it should be, but its partition table may. */
export function partitionOverrun(contents: Contents): string | undefined {
  const listed = readPartitions(contents);
  const partitions = listed.some(({ type }) => type === PROTECTIVE) ? readGuidPartitions(contents) : listed;
  const overrunning = partitions.find(({ start, sectors }) => (start + sectors) * SECTOR_BYTES > contents.size);
  return overrunning && `it seems to be cut off: partition ${overrunning.number} ends beyond the disk`;
}

export function masterBootRecord({ type, start, sectors }: Pick<Partition, "type" | "start" | "sectors">): Buffer {
  const sector = Buffer.alloc(SECTOR_BYTES);
  const entry = sector.subarray(TABLE);
  entry.set(NO_ADDRESS, Entry.firstAddress);
  entry.set(NO_ADDRESS, Entry.lastAddress);
  entry[Entry.type] = type;
  entry.writeUInt32LE(start, Entry.start);
  entry.writeUInt32LE(sectors, Entry.sectors);
  sector.writeUInt16LE(BOOT_SIGNATURE.value, BOOT_SIGNATURE.offset);
  return sector;
}
