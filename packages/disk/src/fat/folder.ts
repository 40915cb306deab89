import type { Contents } from "../contents.ts";
import { DiskError } from "../disk-error.ts";
import type { Clusters } from "./clusters.ts";
import {
  checkName,
  chooseShortName,
  decodeEntries,
  type Entry,
  encodeLongName,
  encodeShortEntry,
  Mark,
  type PlacedEntry,
  SLOT_BYTES,
} from "./entries.ts";

const LARGEST_FOLDER = 0x10000 * SLOT_BYTES;
const LARGEST_FILE = 0xffffffff;

/** A directory of a FAT32 volume. Every change leaves the volume consistent. Names match in any case. */
export class Folder {
  private chain: number[];
  private bytes: Buffer;
  private readonly byName = new Map<string, PlacedEntry>();
  private readonly shortNames = new Set<string>();

  /** `path` ends with a backslash. New entries are stamped with `date`. */
  constructor(
    private readonly clusters: Clusters,
    private readonly date: Date,
    readonly cluster = clusters.layout.rootCluster,
    readonly path = "\\",
  ) {
    this.chain = clusters.chain(cluster);
    const length = this.chain.length * clusters.layout.clusterBytes;
    if (length === 0 || length > LARGEST_FOLDER) throw new DiskError(`The drive's folder ${path} is damaged.`);
    this.bytes = Buffer.alloc(length);
    clusters.read(this.chain, length, (offset, data) => this.bytes.set(data, offset));
    for (const entry of decodeEntries(this.bytes)) this.remember(entry);
  }

  get entries(): Entry[] {
    return [...this.byName.values()];
  }

  find(name: string): PlacedEntry | undefined {
    return this.byName.get(name.toUpperCase());
  }

  open(name: string): Folder {
    const entry = this.find(name);
    if (!entry?.isFolder) throw new DiskError(`The drive has no folder ${this.path}${name}.`);
    return new Folder(this.clusters, this.date, entry.cluster, `${this.path}${entry.name}\\`);
  }

  openOrMake(name: string): Folder {
    if (!this.find(name)) {
      const { clusterBytes, rootCluster } = this.clusters.layout;
      const dots = (shortName: string, cluster: number): Buffer =>
        encodeShortEntry({ shortName, cluster, isFolder: true, size: 0 }, this.date);
      this.store(name, true, clusterBytes, (_offset, data, own) => {
        dots(".", own).copy(data);
        dots("..", this.cluster === rootCluster ? 0 : this.cluster).copy(data, SLOT_BYTES);
      });
    }
    return this.open(name);
  }

  readFile({ cluster, size }: Entry, take: (offset: number, data: Uint8Array) => void): void {
    this.clusters.read(this.clusters.chain(cluster), size, take);
  }

  /** A file of that name is replaced only once the new one is complete. */
  writeFile(name: string, source: Pick<Contents, "size" | "read">): void {
    if (this.find(name)?.isFolder) throw new DiskError(`${this.path}${name} on the drive is a folder.`);
    if (source.size > LARGEST_FILE) throw new DiskError(`${name} is too large: FAT32 holds files of less than 4 GiB.`);
    this.store(name, false, source.size, (offset, data) => source.read(offset, data));
  }

  private store(
    name: string,
    isFolder: boolean,
    length: number,
    fill: (offset: number, data: Uint8Array, firstCluster: number) => void,
  ): void {
    checkName(name);
    const { clusters } = this;
    const earlier = this.find(name);
    let unused = earlier ? clusters.chain(earlier.cluster) : [];
    const chain = clusters.grow([], length);
    try {
      clusters.write(chain, length, (offset, data) => fill(offset, data, chain[0]));
      const shortName = earlier?.shortName ?? chooseShortName(name, (candidate) => this.shortNames.has(candidate));
      const entry = {
        name: earlier?.name ?? name,
        shortName,
        isFolder,
        cluster: chain[0] ?? 0,
        size: isFolder ? 0 : length,
      };
      const longName = earlier ? [] : [encodeLongName(name, shortName)];
      const slots = Buffer.concat([...longName, encodeShortEntry(entry, this.date)]);
      const first = earlier?.slot ?? this.makeRoom(slots.length / SLOT_BYTES);
      this.writeSlots(first, slots);
      this.remember({ ...entry, slot: first + slots.length / SLOT_BYTES - 1 });
    } catch (error) {
      unused = chain;
      throw error;
    } finally {
      clusters.release(unused);
      clusters.flush();
    }
  }

  private remember(entry: PlacedEntry): void {
    this.byName.set(entry.name.toUpperCase(), entry);
    this.shortNames.add(entry.shortName);
  }

  /** The first of so many free slots in a row. */
  private makeRoom(count: number): number {
    const capacity = this.bytes.length / SLOT_BYTES;
    let first = 0;
    for (let slot = 0; slot < capacity && slot - first < count && this.bytes[slot * SLOT_BYTES] !== Mark.end; slot++) {
      if (this.bytes[slot * SLOT_BYTES] !== Mark.deleted) first = slot + 1;
    }
    const end = (first + count) * SLOT_BYTES;
    if (end > LARGEST_FOLDER) throw new DiskError(`The drive's folder ${this.path} is full.`);
    if (end > this.bytes.length) {
      this.chain = this.clusters.grow(this.chain, end);
      this.bytes = Buffer.concat([this.bytes], this.chain.length * this.clusters.layout.clusterBytes);
    }
    return first;
  }

  private writeSlots(first: number, slots: Uint8Array): void {
    const { clusterBytes } = this.clusters.layout;
    this.bytes.set(slots, first * SLOT_BYTES);
    const start = Math.floor((first * SLOT_BYTES) / clusterBytes);
    const touched = this.chain.slice(start, Math.ceil((first * SLOT_BYTES + slots.length) / clusterBytes));
    this.clusters.write(touched, touched.length * clusterBytes, (offset, data) =>
      this.bytes.copy(data, 0, start * clusterBytes + offset),
    );
  }
}
