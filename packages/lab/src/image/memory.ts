/** How much memory Debian's kernel needs for an initrd. While it unpacks one, it holds both that and the files. */
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { cached, cachedChecksum } from "@simlab/debian";
import { MEBIBYTE } from "../file/values.ts";

export const MOST_MEMORY = 3072 * MEBIBYTE;
const DEFAULT_MEMORY = 128 * MEBIBYTE;
/** What the kernel keeps for itself. */
const KERNEL_MEMORY = 72 * MEBIBYTE;
const MEMORY_STEP = 32 * MEBIBYTE;
/** Each file takes whole pages, and an inode. */
const FILES_FACTOR = 1.125;
/** The usual root file system, tmpfs, may fill only half of what is free. */
const TMPFS_FACTOR = 1 + 2 * FILES_FACTOR;
/** Slack for the first programs, which tmpfs's limit leaves anyway. */
const RAMFS_RESERVE = 16 * MEBIBYTE;

export const roundUp = (bytes: number): number => Math.ceil(bytes / MEMORY_STEP) * MEMORY_STEP;

export const ampleMemory = (size: number): number =>
  Math.min(MOST_MEMORY, roundUp(DEFAULT_MEMORY + Math.max(0, size * TMPFS_FACTOR - MEMORY_STEP)));

export const leastMemory = (size: number): number => KERNEL_MEMORY + size * TMPFS_FACTOR;

/** With `rootfstype=ramfs`, for an initrd of `packedSize` bytes that holds archives of `size`. */
export const leastMemoryOnRamfs = (size: number, packedSize: number): number =>
  KERNEL_MEMORY + RAMFS_RESERVE + size * FILES_FACTOR + packedSize;

/** A compressed copy of an initrd from the cache. It takes less memory, and seconds longer to boot. */
export async function compressedInitrd(initrd: string): Promise<string> {
  const folder = await cached("initrd", ["gzip", await cachedChecksum(initrd)], async () => {
    const { gzipSync } = await import("fflate");
    return { initrd: gzipSync(await readFile(initrd), { level: 1, mtime: 0 }) };
  });
  return join(folder, "initrd");
}
