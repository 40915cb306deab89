import { posix } from "node:path";
import { cpioArchive, type GuestEntry } from "./cpio.ts";

/** Linux gives up after as many. */
const MOST_LINKS = 40;

/** A guest's file system on the host. Paths follow links to folders, as they would in the guest. */
export class FileTree {
  private readonly items = new Map<string, GuestEntry>();

  constructor(entries: Iterable<GuestEntry> = []) {
    this.add(entries);
  }

  /** Parents come before their contents. */
  get entries(): GuestEntry[] {
    return [...this.items.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  get(path: string): GuestEntry | undefined {
    return this.items.get(this.locate(path));
  }

  text(path: string): string {
    const entry = this.get(path);
    return entry?.type === "file" ? Buffer.from(entry.data).toString() : "";
  }

  /** As with dpkg, a folder that is there already stays as it is, even if it is a link to one. */
  add(entries: Iterable<GuestEntry>): void {
    for (const entry of entries) {
      if (entry.type === "directory" && this.isFolder(entry.path)) continue;
      const path = this.locate(entry.path);
      this.add([{ type: "directory", path: posix.dirname(path) }]);
      // Such as /usr/bin/ip -> /bin/ip, where /bin is /usr/bin.
      if (entry.type === "symlink" && this.locate(posix.resolve(posix.dirname(entry.path), entry.target)) === path) {
        continue;
      }
      this.items.set(path, { ...entry, path });
    }
  }

  /** Takes entries whose paths hold no link, in place of whatever was there. */
  replace(entries: Iterable<GuestEntry>): void {
    for (const entry of entries) if (entry.path !== "/") this.items.set(entry.path, entry);
  }

  keep(isKept: (path: string) => boolean): void {
    for (const path of this.items.keys()) if (!isKept(path)) this.items.delete(path);
  }

  /** An archive that puts these entries onto this tree as `cp` would: what is there keeps its owner, a folder its mode. */
  overlay(entries: readonly GuestEntry[]): Buffer {
    const placed = entries.flatMap((entry): GuestEntry[] => {
      if (entry.type === "directory" && this.isFolder(entry.path)) return [];
      const [path, old] = [this.locate(entry.path), this.get(entry.path)];
      return [
        entry.type === "file" && old?.type === "file" ? { ...entry, path, owner: old.owner } : { ...entry, path },
      ];
    });
    const folders = [...this.items.values()].flatMap(({ type, path }) => (type === "directory" ? [path] : []));
    return cpioArchive(placed, folders);
  }

  private isFolder(path: string): boolean {
    const real = this.follow(posix.resolve("/", path));
    return real === "/" || this.items.get(real)?.type === "directory";
  }

  /** Where an entry of this path lies: links are followed in all but its last part. */
  private locate(path: string, links = 0): string {
    const { dir, base } = posix.parse(posix.resolve("/", path));
    return base === "" ? "/" : posix.join(this.follow(dir, links), base);
  }

  private follow(path: string, links = 0): string {
    if (this.items.get(path)?.type === "directory") return path;
    const located = this.locate(path, links);
    const entry = this.items.get(located);
    if (entry?.type !== "symlink" || links >= MOST_LINKS) return located;
    return this.follow(posix.resolve(posix.dirname(located), entry.target), links + 1);
  }
}
