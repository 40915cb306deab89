import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rename, rm, stat, utimes, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { Failure, messageOf } from "./errors.ts";
import { ABANDONED_AFTER_MILLISECONDS, ageOf, isAlive, lease, namesIn, readLeases } from "./leases.ts";

export const CHECKSUMS = "checksums.json";
/** How the files stood when they last matched their checksums. */
const STAMP = "verified.json";
/** A file that is newer than this could change again within the same tick of its file system's clock. */
const SETTLED_MILLISECONDS = 2000;

export const sha256 = (bytes: Uint8Array | string): string => createHash("sha256").update(bytes).digest("hex");

export function cacheFolder(): string {
  const { SIMLAB_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(SIMLAB_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "simlab"));
}

/** Holds work in progress and leases. Each name in it starts with its process's id. */
export const scratchParent = (): string => join(cacheFolder(), "scratch");

/** What killed processes left in the scratch folder at least this long ago. */
export function leftovers(milliseconds: number): string[] {
  const parent = scratchParent();
  const names = namesIn(parent).filter((name) => /^\d+-(\w{6}|[\w-]+\.(lease|cleaning))$/.test(name));
  // Read after the listing, since a process takes its lease before it makes a folder.
  const owners = readLeases(parent).map(({ pid }) => pid);
  return names.flatMap((name) => {
    const [path, pid] = [join(parent, name), Number.parseInt(name, 10)];
    return owners.includes(pid) || isAlive(pid) || ageOf(path) < milliseconds ? [] : [path];
  });
}

/** Lends a folder on the cache's file system, and clears away those that killed processes left. */
export async function withScratchFolder<Result>(use: (folder: string) => Promise<Result>): Promise<Result> {
  const parent = scratchParent();
  let folder: string;
  try {
    await mkdir(parent, { recursive: true });
    await lease(parent, basename(parent));
    folder = await mkdtemp(join(parent, `${process.pid}-`));
  } catch (error) {
    throw new Failure(`cannot write to the cache: ${messageOf(error)}. Set SIMLAB_CACHE to a writable folder.`);
  }
  try {
    for (const path of leftovers(ABANDONED_AFTER_MILLISECONDS)) await discard(path);
    return await use(folder);
  } finally {
    await discard(folder);
  }
}

const discard = (path: string): Promise<void> => rm(path, { recursive: true, force: true });

async function checksumsIn(folder: string): Promise<Record<string, string>> {
  return JSON.parse(await readFile(join(folder, CHECKSUMS), "utf8"));
}

/** The SHA-256 of a file in a folder that `cached` gave. */
export async function cachedChecksum(file: string): Promise<string> {
  return (await checksumsIn(dirname(file)))[basename(file)];
}

/** Reads the files only if they have been touched since they were last found intact. */
async function isIntact(folder: string): Promise<boolean> {
  try {
    const checksums = await checksumsIn(folder);
    const states = await Promise.all([CHECKSUMS, ...Object.keys(checksums)].map((name) => stat(join(folder, name))));
    const stamp = JSON.stringify(states.map(({ ino, size, mtimeMs, ctimeMs }) => [ino, size, mtimeMs, ctimeMs]));
    if (stamp === (await readFile(join(folder, STAMP), "utf8").catch(() => ""))) return true;
    const isSettled = states.every(({ ctimeMs }) => Date.now() - ctimeMs > SETTLED_MILLISECONDS);
    for (const [name, checksum] of Object.entries(checksums)) {
      if (sha256(await readFile(join(folder, name))) !== checksum) return false;
    }
    if (isSettled) await writeFile(join(folder, STAMP), stamp).catch(() => {});
    return true;
  } catch {
    return false;
  }
}

/**
 * Gives the folder that holds the files for `key`, making them if they are absent or damaged.
 * An entry appears through one rename, so concurrent runs need no lock: the first to finish wins.
 * It is safe from cleaning until this process ends, and its folder's time is that of its last use.
 */
export async function cached(
  kind: string,
  key: unknown,
  make: () => Promise<Record<string, Uint8Array | string>>,
): Promise<string> {
  const entry = join(cacheFolder(), `${kind}-${sha256(JSON.stringify(key)).slice(0, 16)}`);
  await lease(scratchParent(), basename(entry));
  if (await isIntact(entry)) {
    await utimes(entry, new Date(), new Date()).catch(() => {});
    return entry;
  }
  return withScratchFolder(async (scratch) => {
    const files = Object.entries(await make());
    const fresh = join(scratch, "fresh");
    await mkdir(fresh);
    for (const [name, bytes] of files) await writeFile(join(fresh, name), bytes);
    const checksums = Object.fromEntries(files.map(([name, bytes]) => [name, sha256(bytes)]));
    await writeFile(join(fresh, CHECKSUMS), JSON.stringify(checksums));
    if (existsSync(entry) && !(await isIntact(entry))) await rename(entry, join(scratch, "damaged")).catch(() => {});
    await rename(fresh, entry).catch((error: unknown) => {
      if (!existsSync(entry)) throw error;
    });
    return entry;
  });
}
