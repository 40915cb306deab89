import type { GeneralRegister } from "@simlab/cpu";
import { MEBIBYTE } from "../memory-size.ts";
import type { Image } from "./image-file.ts";

export interface LoadedKernel {
  readonly entry: number;
  readonly mode: "protected" | "long";
  /** The end of the memory that the kernel needs before it reads the memory map. */
  readonly end: number;
  /** The start of a bzImage, up to the end of its setup header. */
  readonly header?: Buffer;
  /** What the kernel expects at its entry point, if it is not Linux. */
  readonly registers?: Partial<Record<GeneralRegister, number>>;
}

export function requireRam(image: Image, needed: number, ramBytes: number): void {
  if (needed <= ramBytes) return;
  const [want, have] = [needed, ramBytes].map((bytes) => Math.ceil(bytes / MEBIBYTE));
  image.refuse(`it needs at least ${want}M of memory, and the machine has ${have}M`);
}
