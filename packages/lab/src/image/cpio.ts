import { posix } from "node:path";
import type { GuestEntry } from "@simlab/debian";

export type { GuestEntry };

const TYPE_BITS = { file: 0o100000, directory: 0o040000, symlink: 0o120000 };
const DEFAULT_MODE = { file: 0o644, directory: 0o755, symlink: 0o777 };

/** An implied parent must not reset the mode of the one or replace the link that is the other. */
const SPECIAL_FOLDERS = ["/tmp", "/var/run"];

const padding = (length: number): Buffer => Buffer.alloc(-length & 3);

/** Layout: the kernel's "initramfs buffer format". Owner and time are zero, so that equal input gives equal bytes. */
function record(inode: number, path: string, mode: number, data: Uint8Array): Uint8Array[] {
  const name = Buffer.from(`${path}\0`);
  const [owner, links, time, device, checksum] = [[0, 0], 1, 0, [0, 0, 0, 0], 0] as const;
  const fields = [inode, mode, ...owner, links, time, data.length, ...device, name.length, checksum];
  const header = Buffer.from(`070701${fields.map((field) => field.toString(16).padStart(8, "0")).join("")}`);
  return [header, name, padding(header.length + name.length), data, padding(data.length)];
}

/**
 * Packs entries as an uncompressed "newc" archive, adding the parent folders that they need.
 * Linux unpacks concatenated archives in order, so one of these may be appended to any initrd.
 */
export function cpioArchive(entries: Iterable<GuestEntry>): Buffer {
  const parts: Uint8Array[] = [];
  const present = new Set(["/", ...SPECIAL_FOLDERS]);
  const add = (entry: GuestEntry): void => {
    const path = posix.resolve("/", entry.path);
    if (path === "/") return;
    if (!present.has(posix.dirname(path))) add({ type: "directory", path: posix.dirname(path) });
    present.add(path);
    const content = entry.type === "file" ? entry.data : entry.type === "symlink" ? entry.target : "";
    const permissions = (entry.type === "symlink" ? undefined : entry.mode) ?? DEFAULT_MODE[entry.type];
    const data = typeof content === "string" ? Buffer.from(content) : content;
    parts.push(...record(present.size, path.slice(1), TYPE_BITS[entry.type] | permissions, data));
  };
  for (const entry of entries) add(entry);
  return Buffer.concat([...parts, ...record(0, "TRAILER!!!", 0, Buffer.alloc(0))]);
}

/** Joins an initrd and further archives. Each must start at a multiple of four bytes. */
export function joinArchives(archives: Uint8Array[]): Buffer {
  return Buffer.concat(archives.flatMap((archive) => [archive, padding(archive.length)]));
}
