import { bufferOf } from "../contents.ts";
import { parseIdentify } from "./identify.ts";
import type { ImageFormat } from "./image.ts";

export type Detection = { readonly format: ImageFormat } | { readonly format?: undefined; readonly refusal: string };

const convertIt = (name: string): string => `it is a ${name} image. Convert it with qemu-img convert -O qcow2`;
const unpackIt = (name: string): string => `it is compressed with ${name}. Unpack it first`;

/** Files that would pass for raw images, and then boot nothing. */
const FOREIGN: readonly (readonly [offset: number, magic: string, refusal: string])[] = [
  [0, "KDMV", convertIt("VMDK")],
  [0, "# Disk DescriptorFile", convertIt("VMDK")],
  [64, "\x7f\x10\xda\xbe", convertIt("VDI")],
  [0, "vhdxfile", convertIt("VHDX")],
  [0, "conectix", convertIt("VHD")],
  [0, "WithoutFreeSpace", convertIt("Parallels")],
  [0, "WithouFreSpacExt", convertIt("Parallels")],
  [0, "QED\0", convertIt("QED")],
  [0, "\x1f\x8b\x08", unpackIt("gzip")],
  [0, "\xfd7zXZ\0", unpackIt("xz")],
  [0, "\x28\xb5\x2f\xfd", unpackIt("zstd")],
  [4, "1AY&SY", unpackIt("bzip2")],
  [0, "PK\x03\x04", unpackIt("zip")],
];

export function detectFormat(firstSector: Uint8Array): Detection {
  const text = bufferOf(firstSector).toString("latin1");
  if (text.startsWith("QFI\xfb")) return { format: "qcow2" };
  const foreign = FOREIGN.find(([offset, magic]) => text.startsWith(magic, offset));
  if (foreign) return { refusal: foreign[2] };
  return { format: parseIdentify(firstSector) ? "hdd" : "raw" };
}
