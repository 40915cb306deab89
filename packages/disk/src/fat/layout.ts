/** The boot sector of a FAT32 volume (Microsoft's FAT specification, 3 and 5), and how to make one. */
import { type Contents, MEBIBYTE, readBytes, SECTOR_BYTES, type WritableContents } from "../contents.ts";
import { DiskError } from "../disk-error.ts";
import { BOOT_SIGNATURE, masterBootRecord, readPartitions } from "../partitions.ts";

/** Positions and lengths are in bytes, from the start of the disk. */
export interface Layout {
  readonly clusterBytes: number;
  readonly clusters: number;
  /** Each copy of the allocation table. */
  readonly tables: readonly number[];
  readonly data: number;
  readonly rootCluster: number;
  readonly information: number | undefined;
}

export const FIRST_CLUSTER = 2;
export const LINK_BYTES = 4;
export const END_OF_CHAIN = 0x0fffffff;
export const Information = { freeClusters: 488, nextFree: 492, unknown: 0xffffffff } as const;

const Field = {
  maker: 3,
  sectorBytes: 11,
  clusterSectors: 13,
  reservedSectors: 14,
  tables: 16,
  media: 21,
  smallTableSectors: 22,
  sectorsPerTrack: 24,
  heads: 26,
  hiddenSectors: 28,
  sectors: 32,
  tableSectors: 36,
  rootCluster: 44,
  informationSector: 48,
  backupSector: 50,
  drive: 64,
  extendedSignature: 66,
  labelAndType: 71,
} as const;
const INFORMATION_SIGNATURES = { RRaA: 0, rrAa: 484 } as const;
const Made = { start: 2048, reserved: 32, tables: 2, information: 1, backup: 6, media: 0xf8, type: 0x0c } as const;
/** A jump to the code, which asks the firmware to try its next boot device. */
const BootCode = { jump: [0xeb, 0x58, 0x90], offset: 0x5a, code: [0xcd, 0x18] } as const;
/** Below this, clusters of 4K would be too few for FAT32. */
const LEAST_FOR_LARGE_CLUSTERS = 260 * MEBIBYTE;

/** The volume is the whole disk, or its first FAT32 partition. */
export function findLayout(disk: Contents): Layout {
  for (const start of [0, ...readPartitions(disk).map((partition) => partition.start * SECTOR_BYTES)]) {
    const layout = start + SECTOR_BYTES <= disk.size && parseBootSector(disk, start);
    if (layout) return layout;
  }
  throw new DiskError("The drive holds no FAT32 file system, or a damaged one.");
}

function parseBootSector(disk: Contents, start: number): Layout | undefined {
  const boot = readBytes(disk, start, SECTOR_BYTES);
  const reserved = boot.readUInt16LE(Field.reservedSectors);
  const tableBytes = boot.readUInt32LE(Field.tableSectors) * SECTOR_BYTES;
  const end = start + boot.readUInt32LE(Field.sectors) * SECTOR_BYTES;
  const tableAt = (index: number): number => start + reserved * SECTOR_BYTES + index * tableBytes;
  const [clusterBytes, data] = [boot[Field.clusterSectors] * SECTOR_BYTES, tableAt(boot[Field.tables])];
  const clusters = Math.min(Math.floor((end - data) / clusterBytes), tableBytes / LINK_BYTES - FIRST_CLUSTER);
  const isFat32 = boot.readUInt16LE(Field.sectorBytes) === SECTOR_BYTES && !boot.readUInt16LE(Field.smallTableSectors);
  if (!isFat32 || !reserved || !clusterBytes || !boot[Field.tables] || !(clusters > 0) || end > disk.size) {
    return undefined;
  }
  const information = boot.readUInt16LE(Field.informationSector);
  return {
    clusterBytes,
    clusters,
    tables: Array.from({ length: boot[Field.tables] }, (_, index) => tableAt(index)),
    data,
    rootCluster: boot.readUInt32LE(Field.rootCluster),
    information: information > 0 && information < reserved ? start + information * SECTOR_BYTES : undefined,
  };
}

/** Gives a blank disk of 64 MiB or more one partition with an empty volume. */
export function formatFat32(disk: WritableContents): void {
  const sectors = disk.size / SECTOR_BYTES - Made.start;
  const clusterSectors = disk.size > LEAST_FOR_LARGE_CLUSTERS ? 8 : 1;
  const tableBytes = (sectors / clusterSectors + FIRST_CLUSTER) * LINK_BYTES;
  const tableSectors = Math.ceil(tableBytes / SECTOR_BYTES / clusterSectors) * clusterSectors;
  const clusters = Math.floor((sectors - Made.reserved - Made.tables * tableSectors) / clusterSectors);

  const [boot, information] = [Buffer.alloc(SECTOR_BYTES), Buffer.alloc(SECTOR_BYTES)];
  boot.set(BootCode.jump);
  boot.set(BootCode.code, BootCode.offset);
  boot.write("SIMLAB  ", Field.maker);
  boot.write("NO NAME    FAT32   ", Field.labelAndType);
  const numbers: [offset: number, length: number, value: number][] = [
    [Field.sectorBytes, 2, SECTOR_BYTES],
    [Field.clusterSectors, 1, clusterSectors],
    [Field.reservedSectors, 2, Made.reserved],
    [Field.tables, 1, Made.tables],
    [Field.media, 1, Made.media],
    [Field.sectorsPerTrack, 2, 32],
    [Field.heads, 2, 64],
    [Field.hiddenSectors, 4, Made.start],
    [Field.sectors, 4, sectors],
    [Field.tableSectors, 4, tableSectors],
    [Field.rootCluster, 4, FIRST_CLUSTER],
    [Field.informationSector, 2, Made.information],
    [Field.backupSector, 2, Made.backup],
    [Field.drive, 1, 0x80],
    [Field.extendedSignature, 1, 0x29],
  ];
  for (const [offset, length, value] of numbers) boot.writeUIntLE(value, offset, length);
  for (const [signature, offset] of Object.entries(INFORMATION_SIGNATURES)) information.write(signature, offset);
  information.writeUInt32LE(clusters - 1, Information.freeClusters);
  information.writeUInt32LE(Information.unknown, Information.nextFree);
  for (const sector of [boot, information]) sector.writeUInt16LE(BOOT_SIGNATURE.value, BOOT_SIGNATURE.offset);

  const put = (sector: number, bytes: Uint8Array): void => disk.write((Made.start + sector) * SECTOR_BYTES, bytes);
  disk.write(0, masterBootRecord({ type: Made.type, start: Made.start, sectors }));
  for (const copy of [0, Made.backup]) put(copy, Buffer.concat([boot, information]));
  const links = Uint32Array.of((END_OF_CHAIN & ~0xff) | Made.media, END_OF_CHAIN, END_OF_CHAIN);
  for (let table = 0; table < Made.tables; table++)
    put(Made.reserved + table * tableSectors, new Uint8Array(links.buffer));
}
