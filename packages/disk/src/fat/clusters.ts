import { MEBIBYTE, SECTOR_BYTES, type WritableContents } from "../contents.ts";
import { DiskError } from "../disk-error.ts";
import { END_OF_CHAIN, FIRST_CLUSTER, findLayout, Information, type Layout, LINK_BYTES } from "./layout.ts";

const LEAST_END_MARK = 0x0ffffff8;
const LINKS_PER_SECTOR = SECTOR_BYTES / LINK_BYTES;

/** The allocation table, and the data of its chains. Changes to the table reach the disk at `flush`. */
export class Clusters {
  readonly layout: Layout;
  private freeClusters = 0;
  private readonly links: Uint32Array;
  private readonly changedSectors = new Set<number>();
  private searchStart = FIRST_CLUSTER;

  constructor(private readonly disk: WritableContents) {
    this.layout = findLayout(disk);
    this.links = new Uint32Array(this.layout.clusters + FIRST_CLUSTER);
    disk.read(this.layout.tables[0], new Uint8Array(this.links.buffer));
    for (let cluster = FIRST_CLUSTER; cluster < this.links.length; cluster++) {
      if (this.next(cluster) === 0) this.freeClusters++;
    }
  }

  get freeBytes(): number {
    return this.freeClusters * this.layout.clusterBytes;
  }

  /** Cluster 0 stands for a file with no data. */
  chain(first: number): number[] {
    const chain: number[] = [];
    if (first === 0) return chain;
    for (let cluster = first; cluster < LEAST_END_MARK; cluster = this.next(cluster)) {
      if (cluster < FIRST_CLUSTER || cluster >= this.links.length || chain.push(cluster) > this.layout.clusters) {
        throw new DiskError("The drive's file system is damaged: a chain of clusters is broken or endless.");
      }
    }
    return chain;
  }

  /** The chain, lengthened to hold so many bytes. */
  grow(chain: readonly number[], bytes: number): number[] {
    const wanted = Math.ceil(bytes / this.layout.clusterBytes);
    if (wanted - chain.length > this.freeClusters) {
      throw new DiskError(`The drive is full: ${bytes} bytes are needed and ${this.freeBytes} are free.`);
    }
    const grown = [...chain];
    for (; grown.length < wanted; this.searchStart++) {
      const cluster = this.searchStart;
      if (this.next(cluster) !== 0) continue;
      if (grown.length > 0) this.link(grown[grown.length - 1], cluster);
      this.link(cluster, END_OF_CHAIN);
      grown.push(cluster);
      this.freeClusters--;
    }
    return grown;
  }

  release(chain: readonly number[]): void {
    for (const cluster of chain) {
      this.link(cluster, 0);
      this.searchStart = Math.min(this.searchStart, cluster);
    }
    this.freeClusters += chain.length;
  }

  /** Hands over the chain's first `length` bytes, in pieces. */
  read(chain: readonly number[], length: number, take: (offset: number, data: Uint8Array) => void): void {
    if (length > chain.length * this.layout.clusterBytes) {
      throw new DiskError("The drive's file system is damaged: a file is longer than its clusters.");
    }
    this.eachRun(chain, length, (position, offset, data) => {
      this.disk.read(position, data);
      take(offset, data);
    });
  }

  write(chain: readonly number[], length: number, fill: (offset: number, data: Uint8Array) => void): void {
    this.eachRun(chain, length, (position, offset, data) => {
      fill(offset, data);
      this.disk.write(position, data);
    });
  }

  flush(): void {
    const { tables, information } = this.layout;
    const bytes = new Uint8Array(this.links.buffer);
    for (const sector of this.changedSectors) {
      const offset = sector * SECTOR_BYTES;
      for (const table of tables) this.disk.write(table + offset, bytes.subarray(offset, offset + SECTOR_BYTES));
    }
    this.changedSectors.clear();
    if (information === undefined) return;
    this.disk.write(information + Information.freeClusters, new Uint8Array(Uint32Array.of(this.freeClusters).buffer));
  }

  private next(cluster: number): number {
    return this.links[cluster] & END_OF_CHAIN;
  }

  private link(cluster: number, next: number): void {
    this.links[cluster] = next;
    this.changedSectors.add(Math.floor(cluster / LINKS_PER_SECTOR));
  }

  private eachRun(
    chain: readonly number[],
    length: number,
    visit: (position: number, offset: number, data: Uint8Array) => void,
  ): void {
    const { clusterBytes, data } = this.layout;
    for (let index = 0, count: number; index * clusterBytes < length; index += count) {
      count = 1;
      while (count * clusterBytes < MEBIBYTE && chain[index + count] === chain[index] + count) count++;
      const offset = index * clusterBytes;
      const position = data + (chain[index] - FIRST_CLUSTER) * clusterBytes;
      visit(position, offset, new Uint8Array(Math.min(count * clusterBytes, length - offset)));
    }
  }
}
