import { existsSync, lstatSync, renameSync } from "node:fs";
import { basename, join } from "node:path";
import { CHECKSUMS, cacheFolder, leftovers, scratchParent, withScratchFolder } from "./cache.ts";
import { namesIn, readLeases, whileCleaning } from "./leases.ts";

export interface CacheEntry {
  /** Such as kernel, packages or boot. */
  kind: string;
  path: string;
  bytes: number;
  lastUsed: Date;
  /** The running processes that need it. */
  usedBy: number[];
}

function sizeOf(path: string): number {
  const status = lstatSync(path, { throwIfNoEntry: false });
  if (!status?.isDirectory()) return status?.size ?? 0;
  return namesIn(path).reduce((sum, name) => sum + sizeOf(join(path, name)), 0);
}

/** Only what simlab itself wrote, since $SIMLAB_CACHE may name a folder that holds other things too. */
function ownPaths(): { kind: string; path: string }[] {
  const root = cacheFolder();
  const images = namesIn(root).flatMap((name) => {
    const kind = /^([a-z][a-z\d-]*)-[0-9a-f]{16}$/.exec(name)?.[1];
    return kind && existsSync(join(root, name, CHECKSUMS)) ? [{ kind, path: join(root, name) }] : [];
  });
  // These need no lease: a machine that has one open reads on, and one that misses it boots.
  const boots = namesIn(join(root, "boots")).filter((name) => /^[0-9a-f]{32}\.ckpt$/.test(name));
  return [
    ...images,
    ...boots.map((name) => ({ kind: "boot", path: join(root, "boots", name) })),
    ...leftovers(0).map((path) => ({ kind: "leftover", path })),
  ];
}

function usersByPath(): (path: string) => number[] {
  const leases = readLeases(scratchParent());
  return (path) => leases.filter(({ names }) => names.includes(basename(path))).map(({ pid }) => pid);
}

export function cacheEntries(): CacheEntry[] {
  const usersOf = usersByPath();
  return ownPaths().flatMap(({ kind, path }) => {
    const lastUsed = lstatSync(path, { throwIfNoEntry: false })?.mtime;
    return lastUsed ? [{ kind, path, bytes: sizeOf(path), lastUsed, usedBy: usersOf(path) }] : [];
  });
}

/** Removes, each at one stroke, those that no process needs. Gives the entries back with their users at that moment. */
export async function removeUnused(entries: CacheEntry[]): Promise<CacheEntry[]> {
  if (entries.length === 0) return [];
  return withScratchFolder(async (bin) =>
    whileCleaning(scratchParent(), () => {
      const usersOf = usersByPath();
      return entries.map((entry) => {
        const usedBy = usersOf(entry.path);
        try {
          if (usedBy.length === 0) renameSync(entry.path, join(bin, basename(entry.path)));
        } catch (error) {
          if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
        }
        return { ...entry, usedBy };
      });
    }),
  );
}
