import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { Failure, messageOf } from "./errors.ts";

const CHECKSUMS = "checksums.json";
/** How the files stood when they last matched their checksums. */
const STAMP = "verified.json";
/** A file that is newer than this could change again within the same tick of its file system's clock. */
const SETTLED_MILLISECONDS = 2000;
const ABANDONED_AFTER_MILLISECONDS = 3_600_000;

export const sha256 = (bytes: Uint8Array | string): string => createHash("sha256").update(bytes).digest("hex");

export function cacheFolder(): string {
  const { SIMLAB_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(SIMLAB_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "simlab"));
}

/** Lends a folder on the cache's file system, and clears away those that killed processes left. */
export async function withScratchFolder<Result>(use: (folder: string) => Promise<Result>): Promise<Result> {
  const parent = join(cacheFolder(), "scratch");
  let folder: string;
  try {
    await mkdir(parent, { recursive: true });
    folder = await mkdtemp(join(parent, `${process.pid}-`));
  } catch (error) {
    throw new Failure(`cannot write to the cache: ${messageOf(error)}. Set SIMLAB_CACHE to a writable folder.`);
  }
  try {
    for (const name of await readdir(parent)) {
      const changed = (await stat(join(parent, name)).catch(() => undefined))?.mtimeMs ?? Date.now();
      // The age protects the folders of processes in other containers, which look dead from here.
      const isOld = Date.now() - changed > ABANDONED_AFTER_MILLISECONDS;
      if (isOld && !isAlive(Number.parseInt(name, 10))) await discard(join(parent, name));
    }
    return await use(folder);
  } finally {
    await discard(folder);
  }
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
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
 */
export async function cached(
  kind: string,
  key: unknown,
  make: () => Promise<Record<string, Uint8Array | string>>,
): Promise<string> {
  const entry = join(cacheFolder(), `${kind}-${sha256(JSON.stringify(key)).slice(0, 16)}`);
  if (await isIntact(entry)) return entry;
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
