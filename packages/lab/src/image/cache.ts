import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, readFile, rename, rm, stat, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { Failure, messageOf } from "../errors.ts";

const CHECKSUMS = "checksums.json";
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

async function isIntact(folder: string): Promise<boolean> {
  try {
    const checksums: Record<string, string> = JSON.parse(await readFile(join(folder, CHECKSUMS), "utf8"));
    for (const [name, checksum] of Object.entries(checksums)) {
      if (sha256(await readFile(join(folder, name))) !== checksum) return false;
    }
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
