import { inflateRawSync } from "node:zlib";
import { eachPart, MEBIBYTE, readBytes, SECTOR_BYTES } from "../contents.ts";
import { DiskError, refuseImage } from "../disk-error.ts";
import type { HostFile } from "../host-file.ts";
import type { Image } from "./image.ts";
import { ENTRY_BYTES, type Qcow2Header } from "./qcow2-header.ts";

const CACHED_TABLE_BYTES = 4 * MEBIBYTE;
/** In an entry's upper half, and in its lower. */
const High = { compressed: 0x40000000, offset: 0x00ffffff } as const;
const Low = { zeros: 1, offset: 0xfffffe00 } as const;

type Cluster =
  | { readonly kind: "absent" | "zeros" }
  | { readonly kind: "plain" | "compressed"; readonly position: number; readonly length: number };

function offsetIn(table: Buffer, index: number): number {
  const high = table.readUInt32BE(index * ENTRY_BYTES) & High.offset;
  return high * 2 ** 32 + ((table.readUInt32BE(index * ENTRY_BYTES + 4) & Low.offset) >>> 0);
}

/** QEMU's format, read-only: two levels of tables lead to clusters, which may be deflated. */
export class Qcow2Image implements Image {
  readonly format = "qcow2";
  readonly path: string;
  readonly size: number;
  private readonly clusterBytes: number;
  private readonly entriesPerTable: number;
  private readonly firstLevel: Buffer;
  private readonly tables = new Map<number, Buffer>();
  private inflated: { position: number; data: Buffer } | undefined;

  constructor(
    private readonly file: HostFile,
    private readonly header: Qcow2Header,
    readonly backing?: Image,
  ) {
    this.path = file.path;
    this.size = header.size;
    this.clusterBytes = 2 ** header.clusterBits;
    this.entriesPerTable = this.clusterBytes / ENTRY_BYTES;
    this.firstLevel = this.readTable(header.firstLevel.position, header.firstLevel.entries * ENTRY_BYTES);
    this.checkComplete();
  }

  read(position: number, target: Uint8Array): void {
    eachPart(position, target.length, this.clusterBytes, (index, offset, count, done) => {
      const part = target.subarray(done, done + count);
      const cluster = this.cluster(index);
      if (cluster.kind === "plain") this.file.read(cluster.position + offset, part);
      else if (cluster.kind === "compressed") part.set(this.inflate(cluster).subarray(offset, offset + count));
      else if (cluster.kind === "absent") this.readBacking(position + done, part);
      else part.fill(0);
    });
  }

  skipBlank(position: number): number {
    const { backing, clusterBytes, entriesPerTable } = this;
    const behind = backing && position < backing.size ? backing.skipBlank(position) : this.size;
    let index = Math.floor(position / clusterBytes);
    while (index * clusterBytes < behind) {
      if (!this.tableOf(index)) index += entriesPerTable - (index % entriesPerTable);
      else if ("position" in this.cluster(index)) break;
      else index++;
    }
    return Math.max(position, Math.min(index * clusterBytes, behind));
  }

  allowWrites(): never {
    throw new DiskError(
      `Cannot write to ${this.path}: qcow2 images are read-only. Make a raw one with simlab-disktool convert.`,
    );
  }

  write(): void {
    this.allowWrites();
  }

  checkFirstSector(): void {}

  checkUnchanged(): void {
    this.file.checkUnchanged();
    this.backing?.checkUnchanged();
  }

  sync(): void {}

  close(): void {
    this.file.close();
    this.backing?.close();
  }

  /** An unfinished download should be refused now, and not become a guest's I/O error an hour later. */
  private checkComplete(): void {
    const { entriesPerTable } = this;
    const seen = new Set<number>();
    for (let table = 0; table < this.header.firstLevel.entries; table++) {
      const position = offsetIn(this.firstLevel, table);
      if (position === 0) continue;
      if (seen.has(position) || position % this.clusterBytes) refuseImage(this.path, "its cluster table is damaged");
      seen.add(position);
      for (let index = table * entriesPerTable; index < (table + 1) * entriesPerTable; index++) {
        const cluster = this.cluster(index);
        const needed = Math.min(this.clusterBytes, this.size - index * this.clusterBytes);
        if (cluster.kind === "plain") this.checkWithinFile(cluster.position + needed);
        // The length of compressed data is rounded up to a sector, and the file's is not.
        if (cluster.kind === "compressed") this.checkWithinFile(cluster.position + cluster.length - SECTOR_BYTES + 1);
      }
    }
  }

  private checkWithinFile(end: number): void {
    if (end <= this.file.size) return;
    refuseImage(this.path, `it is cut off: it has ${this.file.size} bytes and refers to byte ${end}`);
  }

  private readTable(position: number, length: number): Buffer {
    this.checkWithinFile(position + length);
    return readBytes(this.file, position, length);
  }

  private tableOf(cluster: number): Buffer | undefined {
    const position = offsetIn(this.firstLevel, Math.floor(cluster / this.entriesPerTable));
    if (position === 0) return undefined;
    let table = this.tables.get(position);
    if (!table) {
      if (this.tables.size * this.clusterBytes >= CACHED_TABLE_BYTES) this.tables.clear();
      table = this.readTable(position, this.clusterBytes);
      this.tables.set(position, table);
    }
    return table;
  }

  private cluster(index: number): Cluster {
    const table = this.tableOf(index);
    if (!table) return { kind: "absent" };
    const slot = index % this.entriesPerTable;
    if (table.readUInt32BE(slot * ENTRY_BYTES) & High.compressed) {
      // Below the two flags: a count of further sectors, and then a byte offset.
      const countBits = this.header.clusterBits - 8;
      const entry = table.readBigUInt64BE(slot * ENTRY_BYTES);
      const position = Number(BigInt.asUintN(62 - countBits, entry));
      const sectors = Number(BigInt.asUintN(countBits, entry >> BigInt(62 - countBits))) + 1;
      return { kind: "compressed", position, length: sectors * SECTOR_BYTES - (position % SECTOR_BYTES) };
    }
    if (table.readUInt32BE(slot * ENTRY_BYTES + 4) & Low.zeros) return { kind: "zeros" };
    const position = offsetIn(table, slot);
    return position === 0 ? { kind: "absent" } : { kind: "plain", position, length: this.clusterBytes };
  }

  private inflate({ position, length }: { position: number; length: number }): Buffer {
    if (this.inflated?.position === position) return this.inflated.data;
    const packed = readBytes(this.file, position, length);
    let data: Buffer | undefined;
    try {
      data = inflateRawSync(packed, { maxOutputLength: this.clusterBytes, chunkSize: this.clusterBytes });
    } catch {
      // Reported below, like data that is too short.
    }
    if (data?.length !== this.clusterBytes) refuseImage(this.path, `the cluster at byte ${position} is damaged`);
    this.inflated = { position, data };
    return data;
  }

  private readBacking(position: number, target: Uint8Array): void {
    const length = Math.max(0, Math.min(target.length, (this.backing?.size ?? 0) - position));
    if (length > 0) this.backing?.read(position, target.subarray(0, length));
    target.fill(0, length);
  }
}
