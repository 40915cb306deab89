import { type Contents, filledPieces, SECTOR_BYTES } from "../contents.ts";
import { HostFile } from "../host-file.ts";
import { discardUnfinishedCommit } from "../journal/commit.ts";
import { IdentifyBlock, type Nameplate, standardNameplate } from "./identify.ts";

export interface WriteOptions {
  readonly format: "raw" | "hdd";
  /** For an .hdd file. Default: one that fits the size. */
  readonly nameplate?: Nameplate;
  readonly progress?: (position: number) => void;
}

/** Makes a sparse image file. An .hdd file ends with its last data. */
export function writeImage(path: string, contents: Contents, { format, nameplate, progress }: WriteOptions): void {
  HostFile.create(path, (file) => {
    const start = format === "hdd" ? SECTOR_BYTES : 0;
    if (format === "raw") file.resize(contents.size);
    else file.write(0, IdentifyBlock.ofDisk(nameplate ?? standardNameplate(contents.size / SECTOR_BYTES)).finish());
    for (const { position, data } of filledPieces(contents, progress)) file.write(start + position, data);
  });
  discardUnfinishedCommit(path);
}
