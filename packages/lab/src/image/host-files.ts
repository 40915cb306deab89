import { readdirSync, readFileSync, readlinkSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import { BadInput } from "../errors.ts";
import type { GuestEntry } from "./cpio.ts";

const PERMISSION_BITS = 0o7777;

/** A host file or folder as it will lie at `path` in a guest. Modes are kept, and links inside a folder stay links. */
export function hostEntries(source: string, path: string): GuestEntry[] {
  const status = statSync(source);
  const mode = status.mode & PERMISSION_BITS;
  if (status.isFile()) return [{ type: "file", path, mode, data: readFileSync(source) }];
  if (!status.isDirectory()) throw new BadInput(`${source} is neither a file nor a folder`);
  const children = readdirSync(source, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  return [
    { type: "directory", path, mode },
    ...children.flatMap((child): GuestEntry[] => {
      const [from, to] = [join(source, child.name), posix.join(path, child.name)];
      return child.isSymbolicLink()
        ? [{ type: "symlink", path: to, target: readlinkSync(from) }]
        : hostEntries(from, to);
    }),
  ];
}
