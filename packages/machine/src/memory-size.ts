import { InputError } from "./input-error.ts";

export const KIBIBYTE = 1024;
export const MEBIBYTE = 1024 * KIBIBYTE;
export const GIBIBYTE = 1024 * MEBIBYTE;
export const PAGE_BYTES = 4096;

const SMALLEST = 2 * MEBIBYTE;
const LARGEST = 3 * GIBIBYTE;
const UNITS: Readonly<Record<string, number>> = { K: KIBIBYTE, M: MEBIBYTE, G: GIBIBYTE };

export function checkMemorySize(bytes: number): number {
  if (bytes >= SMALLEST && bytes <= LARGEST && bytes % PAGE_BYTES === 0) return bytes;
  throw new InputError(`memory must be from 2M to 3G and a multiple of 4K, not ${bytes / MEBIBYTE}M.`);
}

/** Reads a size such as 256M, 1.5G or 512MiB. */
export function parseMemorySize(text: string): number {
  const match = /^(\d+(?:\.\d+)?)\s*([KMG])(?:i?B)?$/i.exec(text);
  if (!match) throw new InputError(`"${text}" is not a memory size. Write it like 256M or 1G.`);
  return checkMemorySize(Number(match[1]) * UNITS[match[2].toUpperCase()]);
}

export function alignUp(value: number, alignment: number): number {
  return Math.ceil(value / alignment) * alignment;
}
