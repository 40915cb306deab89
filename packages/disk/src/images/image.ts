import type { WritableContents } from "../contents.ts";
import type { Nameplate } from "./identify.ts";

export type ImageFormat = "raw" | "hdd" | "qcow2";

/** An open image file. */
export interface Image extends WritableContents {
  readonly path: string;
  readonly format: ImageFormat;
  /** What the header of an .hdd file says of its drive. */
  readonly nameplate?: Nameplate;
  /** The image that shows through where this one holds nothing. */
  readonly backing?: Image;
  /** Throws if `write` would be refused. */
  allowWrites(): void;
  /** Throws if the first sector may not become this. */
  checkFirstSector(sector: Uint8Array): void;
  /** Throws if another process has written to the file since it was opened. */
  checkUnchanged(): void;
  sync(): void;
  close(): void;
}
