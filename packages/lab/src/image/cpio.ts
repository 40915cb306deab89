import { posix } from "node:path";
import type { GuestEntry, Owner } from "@simlab/debian";

export type { GuestEntry };

const TYPE_BITS = { file: 0o100000, directory: 0o040000, symlink: 0o120000 };
const DEFAULT_MODE = { file: 0o644, directory: 0o755, symlink: 0o777 };

/** An implied parent must not reset the mode of the one or replace the link that is the other. */
const SPECIAL_FOLDERS = ["/tmp", "/var/run"];

const HEADER_BYTES = 110;
const TRAILER = "TRAILER!!!";

const padding = (length: number): Buffer => Buffer.alloc(-length & 3);

/** Layout: the kernel's "initramfs buffer format". The time is zero, so that equal input gives equal bytes. */
function record(inode: number, path: string, mode: number, data: Uint8Array, owner: Owner = [0, 0]): Uint8Array[] {
  const name = Buffer.from(`${path}\0`);
  const [links, time, device, checksum] = [1, 0, [0, 0, 0, 0], 0] as const;
  const fields = [inode, mode, ...owner, links, time, data.length, ...device, name.length, checksum];
  const header = Buffer.from(`070701${fields.map((field) => field.toString(16).padStart(8, "0")).join("")}`);
  return [header, name, padding(header.length + name.length), data, padding(data.length)];
}

/**
 * Packs entries as an uncompressed "newc" archive, adding the parent folders that they need, unless `existing`.
 * Linux unpacks concatenated archives in order, so one of these may be appended to any initrd.
 */
export function cpioArchive(entries: Iterable<GuestEntry>, existing: Iterable<string> = []): Buffer {
  const parts: Uint8Array[] = [];
  const present = new Set(["/", ...SPECIAL_FOLDERS, ...existing]);
  const add = (entry: GuestEntry): void => {
    const path = posix.resolve("/", entry.path);
    if (path === "/") return;
    if (!present.has(posix.dirname(path))) add({ type: "directory", path: posix.dirname(path) });
    present.add(path);
    const content = entry.type === "file" ? entry.data : entry.type === "symlink" ? entry.target : "";
    const permissions = (entry.type === "symlink" ? undefined : entry.mode) ?? DEFAULT_MODE[entry.type];
    const data = typeof content === "string" ? Buffer.from(content) : content;
    const owner = entry.type === "symlink" ? undefined : entry.owner;
    parts.push(...record(present.size, path.slice(1), TYPE_BITS[entry.type] | permissions, data, owner));
  };
  for (const entry of entries) add(entry);
  return Buffer.concat([...parts, ...record(0, TRAILER, 0, Buffer.alloc(0))]);
}

/** The entries of one archive that `cpioArchive` made. They share its memory. */
export function readCpio(archive: Buffer): GuestEntry[] {
  const entries: GuestEntry[] = [];
  const aligned = (offset: number): number => offset + (-offset & 3);
  for (let offset = 0; ; ) {
    const fields = archive.toString("latin1", offset + 6, offset + HEADER_BYTES).match(/.{8}/g) ?? [];
    const [, bits, user, group, , , size, , , , , nameSize] = fields.map((field) => Number.parseInt(field, 16));
    const name = archive.toString("utf8", offset + HEADER_BYTES, offset + HEADER_BYTES + nameSize - 1);
    if (name === TRAILER || fields.length === 0) return entries;
    const start = aligned(offset + HEADER_BYTES + nameSize);
    const [path, data, mode] = [`/${name}`, archive.subarray(start, start + size), bits & 0o7777];
    if (bits - mode === TYPE_BITS.symlink) entries.push({ type: "symlink", path, target: data.toString() });
    else if (bits - mode === TYPE_BITS.file) entries.push({ type: "file", path, data, mode, owner: [user, group] });
    else entries.push({ type: "directory", path, mode, owner: [user, group] });
    offset = aligned(start + size);
  }
}

/** Joins an initrd and further archives. Each must start at a multiple of four bytes. */
export function joinArchives(archives: Uint8Array[]): Buffer {
  return Buffer.concat(archives.flatMap((archive) => [archive, padding(archive.length)]));
}
