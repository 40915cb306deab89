import { readBytes, SECTOR_BYTES } from "../contents.ts";
import { DiskError, refuseImage } from "../disk-error.ts";
import type { HostFile } from "../host-file.ts";
import { detectFormat } from "./detect.ts";
import { type Nameplate, parseIdentify } from "./identify.ts";
import type { Image } from "./image.ts";

/** Sectors in order: the whole of a raw file, or what follows the header of an .hdd file, which may end early. */
export class FlatImage implements Image {
  readonly path: string;
  readonly size: number;
  readonly nameplate: Nameplate | undefined;
  private readonly start: number;

  constructor(
    private readonly file: HostFile,
    readonly format: "raw" | "hdd",
    private readonly wasDetected: boolean,
  ) {
    this.path = file.path;
    if (file.size === 0) refuseImage(file.path, "it is empty");
    if (file.size % SECTOR_BYTES !== 0) {
      refuseImage(file.path, `it is cut off or no disk image: its ${file.size} bytes are not whole sectors of 512`);
    }
    if (format === "hdd") {
      this.nameplate =
        parseIdentify(readBytes(file, 0, SECTOR_BYTES)) ?? refuseImage(file.path, "it has no IDENTIFY header");
    }
    this.start = this.nameplate ? SECTOR_BYTES : 0;
    this.size = this.nameplate ? this.nameplate.sectors * SECTOR_BYTES : file.size;
  }

  read(position: number, target: Uint8Array): void {
    this.file.read(this.start + position, target);
  }

  skipBlank(position: number): number {
    return this.start + position < this.file.size ? position : this.size;
  }

  write(position: number, source: Uint8Array): void {
    if (position < SECTOR_BYTES) {
      const sector = readBytes(this, 0, SECTOR_BYTES);
      sector.set(source.subarray(0, SECTOR_BYTES - position), position);
      this.checkFirstSector(sector);
    }
    // Growing first keeps the file at whole sectors, wherever the process is killed.
    const end = Math.ceil((this.start + position + source.length) / SECTOR_BYTES) * SECTOR_BYTES;
    if (end > this.file.size) this.file.resize(end);
    this.file.write(this.start + position, source);
  }

  /** A guest that could give its disk a qcow2 header could name a host file as the backing file, and read it. */
  checkFirstSector(sector: Uint8Array): void {
    if (this.format !== "raw" || !this.wasDetected || detectFormat(sector).format === "raw") return;
    throw new DiskError(`Cannot write to ${this.path}: with this first sector it would pass for another format.`);
  }

  allowWrites(): void {
    this.file.allowWrites();
  }

  checkUnchanged(): void {
    this.file.checkUnchanged();
  }

  sync(): void {
    this.file.sync();
  }

  close(): void {
    this.file.close();
  }
}
