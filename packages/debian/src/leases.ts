// Lets the cache be cleaned beside running labs. A process names the entries that it uses in a lease, and then looks
// for a cleaner's mark. A cleaner leaves its mark, and then reads the leases. So one always sees the other, and since
// each file names its process, none can go stale.
import { createHash, randomBytes } from "node:crypto";
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
} from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** Processes of other hosts and containers look dead from here, so they are believed for this long. */
export const ABANDONED_AFTER_MILLISECONDS = 3_600_000;
const RENEWAL_MILLISECONDS = ABANDONED_AFTER_MILLISECONDS / 6;
/** A cleaner keeps its mark for a few renames. One that takes longer than this has hung. */
const LONGEST_CLEANING_MILLISECONDS = 30_000;
const POLL_MILLISECONDS = 20;
const FILE_NAME = /^(\d+)-([0-9a-f]{8})-[0-9a-f]+\.(lease|cleaning)$/;

/** Stands for the set of processes in which this one's id has its meaning. */
function placeOfThisProcess(): string {
  let namespace = "";
  try {
    namespace = readlinkSync("/proc/self/ns/pid");
  } catch {
    // Only Linux has them.
  }
  return createHash("sha256").update(`${hostname()} ${namespace}`).digest("hex").slice(0, 8);
}

const PLACE = placeOfThisProcess();
const OWNER = `${process.pid}-${PLACE}-${randomBytes(4).toString("hex")}`;
/** By the path of each lease of this process, the names in it. */
const ownLeases = new Map<string, Set<string>>();

export function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

export const ageOf = (path: string): number =>
  Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Date.now());

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return [];
    throw error;
  }
}

function livingFiles(folder: string, kind: "lease" | "cleaning"): { path: string; pid: number }[] {
  return namesIn(folder).flatMap((name) => {
    const [, pid, place, extension] = FILE_NAME.exec(name) ?? [];
    if (extension !== kind) return [];
    const path = join(folder, name);
    const lives = place === PLACE ? isAlive(Number(pid)) : ageOf(path) < ABANDONED_AFTER_MILLISECONDS;
    return lives ? [{ path, pid: Number(pid) }] : [];
  });
}

function keepLease(path: string, names: Set<string>): void {
  ownLeases.set(path, names);
  process.once("exit", () => rmSync(path, { force: true }));
  const renew = (): void => {
    try {
      appendFileSync(path, "\n");
    } catch {
      // The cache has been deleted by hand.
    }
  };
  setInterval(renew, RENEWAL_MILLISECONDS).unref();
}

/** From its return until this process ends, no cleaner removes `name`. The leases are kept in `folder`. */
export async function lease(folder: string, name: string): Promise<void> {
  const path = join(folder, `${OWNER}.lease`);
  const names = ownLeases.get(path) ?? new Set<string>();
  try {
    mkdirSync(folder, { recursive: true });
    if (!existsSync(path)) names.clear();
    if (!names.has(name)) appendFileSync(path, `${name}\n`);
  } catch {
    // A cache that is read-only can still be used.
    return;
  }
  if (!ownLeases.has(path)) keepLease(path, names);
  names.add(name);
  while (livingFiles(folder, "cleaning").some((mark) => ageOf(mark.path) < LONGEST_CLEANING_MILLISECONDS)) {
    await sleep(POLL_MILLISECONDS);
  }
}

/** What each running process has leased. */
export function readLeases(folder: string): { pid: number; names: string[] }[] {
  return livingFiles(folder, "lease").flatMap(({ path, pid }) => {
    try {
      return [{ pid, names: readFileSync(path, "utf8").split("\n") }];
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "ENOENT") return [];
      throw error;
    }
  });
}

/** Holds new leases back during `work`, which must be quick. */
export function whileCleaning<Result>(folder: string, work: () => Result): Result {
  const mark = join(folder, `${OWNER}.cleaning`);
  appendFileSync(mark, "");
  try {
    return work();
  } finally {
    rmSync(mark, { force: true });
  }
}
