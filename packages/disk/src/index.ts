export {
  blankContents,
  bufferOf,
  type Contents,
  filledPieces,
  MEBIBYTE,
  readBytes,
  SECTOR_BYTES,
  type WritableContents,
} from "./contents.ts";
export { DiskError, refuseImage } from "./disk-error.ts";
export { FatDrive } from "./fat/fat-drive.ts";
export { formatFat32 } from "./fat/layout.ts";
export {
  type Geometry,
  IdentifyBlock,
  type Nameplate,
  standardNameplate,
  Word as IdentifyWord,
} from "./images/identify.ts";
export type { Image, ImageFormat } from "./images/image.ts";
export { openImage } from "./images/open.ts";
export { writeImage } from "./images/write.ts";
export { Journal } from "./journal/journal.ts";
export { partitionOverrun } from "./partitions.ts";
export { Volume } from "./volume.ts";
