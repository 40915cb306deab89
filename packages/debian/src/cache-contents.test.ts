import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { stat } from "node:fs/promises";
import { basename, join } from "node:path";
import { beforeEach, expect, it, vi } from "vitest";
import { temporaryFolder } from "../../../test/testing/folders.ts";
import { cached, withScratchFolder } from "./cache.ts";
import { cacheEntries, removeUnused } from "./cache-contents.ts";

const OLD = "packages-0123456789abcdef";
let cache: string;

beforeEach(() => {
  cache = temporaryFolder({
    [`${OLD}/checksums.json`]: "{}",
    [`${OLD}/archive`]: "12345678",
    [`boots/${"0".repeat(32)}.ckpt`]: "boot",
    "boots/mine.ckpt": "",
    "photos-0123456789abcdef/cat.png": "",
    "scratch/2024-notes.txt": "",
  });
  vi.stubEnv("SIMLAB_CACHE", cache);
  return () => vi.unstubAllEnvs();
});

const make = () => cached("kernel", 1, async () => ({ vmlinux: "kernel" }));
const clean = async () => (await removeUnused(cacheEntries())).filter(({ usedBy }) => usedBy.length === 0);
const ownLease = () => readdirSync(join(cache, "scratch")).find((name) => name.endsWith(".lease"));
const deadPid = () => spawnSync("true").pid;

it("removes what is simlab's and unused, and nothing else", async () => {
  const kernel = await make();
  const removed = await withScratchFolder(async (scratch) => [await clean(), existsSync(scratch)]);
  expect(removed).toMatchObject([[{ kind: "packages", bytes: 10 }, { kind: "boot" }], true]);
  expect(cacheEntries()).toMatchObject([{ path: kernel, usedBy: [process.pid] }]);
  const left = ["boots/mine.ckpt", "photos-0123456789abcdef/cat.png", "scratch/2024-notes.txt"];
  expect(left.filter((path) => existsSync(join(cache, path)))).toEqual(left);
});

it("keeps an entry that was leased after it was listed", async () => {
  const kernel = await make();
  const listed = cacheEntries().map((entry) => ({ ...entry, usedBy: [] }));
  await removeUnused(listed);
  expect(existsSync(kernel)).toBe(true);
});

it("disregards the lease of a dead process, and removes it", async () => {
  await make();
  const stale = join(cache, "scratch", ownLease().replace(/^\d+/, deadPid()));
  writeFileSync(stale, `${OLD}\n`);
  utimesSync(stale, new Date(Date.now() - 1000), new Date(Date.now() - 1000));
  expect((await clean()).map(({ path }) => basename(path))).toEqual(expect.arrayContaining([OLD, basename(stale)]));
});

it("believes the lease of another container until it is no longer renewed", async () => {
  const foreign = join(cache, `scratch/${deadPid()}-00000000-00.lease`);
  writeFileSync(foreign, `${OLD}\n`);
  expect(await clean()).toMatchObject([{ kind: "boot" }]);
  utimesSync(foreign, 1, 1);
  expect(await clean()).toMatchObject([{ kind: "packages" }, { kind: "leftover" }]);
});

it("makes a user wait for a cleaner, and then make what that took", async () => {
  const kernel = await make();
  const mark = join(cache, "scratch", ownLease().replace(".lease", ".cleaning"));
  writeFileSync(mark, "");
  let isDone = false;
  const using = make().finally(() => {
    isDone = true;
  });
  // As long as looking at the entry takes, many times over.
  for (let round = 0; round < 50; round++) await stat(kernel);
  expect(isDone).toBe(false);
  rmSync(kernel, { recursive: true });
  rmSync(mark);
  expect(existsSync(join(await using, "vmlinux"))).toBe(true);
});
