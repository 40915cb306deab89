import { createInterface } from "node:readline/promises";
import { LARGEST_DISK, SECTOR_BYTES } from "../contents.ts";
import { DiskError, HostFailure } from "../disk-error.ts";
import { statusOf } from "../host-paths.ts";

export interface Flags {
  readonly yes?: boolean;
  readonly format?: "raw" | "hdd";
  readonly journal?: string;
  readonly json?: boolean;
}

/** A bare number counts sectors, as in SimNow. */
export function parseDiskSize(text: string): number {
  const match = /^(?:(\d+)|(\d+(?:\.\d+)?)([KMGT])(?:i?B)?)$/i.exec(text);
  if (!match) throw new DiskError(`"${text}" is not a size. Give a number of sectors, or write it like 512M or 8G.`);
  const [, sectors, amount, unit] = match;
  const bytes = sectors ? Number(sectors) * SECTOR_BYTES : Number(amount) * 1024 ** " KMGT".indexOf(unit.toUpperCase());
  if (bytes > 0 && bytes <= LARGEST_DISK && bytes % SECTOR_BYTES === 0) return bytes;
  throw new DiskError(`A disk cannot have the size ${text}: it needs whole sectors of 512 bytes, from one to 4 PiB.`);
}

export function outputFormat(path: string, { format }: Flags): "raw" | "hdd" {
  const foreign = /\.(qcow2?|vmdk|vdi|vhdx?)$/i.exec(path);
  if (foreign && !format) throw new DiskError(`Cannot write ${path}: only raw and .hdd images can be made.`);
  return format ?? (/\.hdd$/i.test(path) ? "hdd" : "raw");
}

/** `danger` is a sentence that says what would be lost. */
export async function confirm(danger: string, { yes }: Flags): Promise<void> {
  if (yes) return;
  if (!process.stdin.isTTY) throw new DiskError(`${danger} Add --yes to go ahead.`);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => terminal.once("close", () => resolve("")));
  const answer = await Promise.race([terminal.question(`${danger} Go ahead? [y/N] `).catch(() => ""), closed]);
  terminal.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new HostFailure("Nothing was changed.");
}

export async function confirmReplacing(path: string, flags: Flags): Promise<void> {
  if (statusOf(path)?.isFile()) await confirm(`${path} exists and would be replaced.`, flags);
}
