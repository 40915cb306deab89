import { cpSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { linuxImage } from "@simlab/lab";
import { expect, it, vi } from "vitest";
import { liveHost } from "../live/testing/host.ts";

const host = liveHost();
const { must } = host;
const cache = join(host.folder, "cache");

it("cleans the cache of all but what the lab needs to restart, and of that once it is down", async () => {
  const kernel = dirname((await linuxImage()).kernel);
  cpSync(kernel, join(cache, basename(kernel)), { recursive: true });
  vi.stubEnv("SIMLAB_CACHE", cache);
  await must("up", host.write("office.yaml", { machines: { a: {} } }), "--detach");

  const entries = async () => JSON.parse(await must("cache", "ls", "--json"));
  await must("cache", "clean", "--dry-run");
  await must("cache", "clean", "--older-than", "1d");
  await must("cache", "clean", "kernel");
  expect(await must("cache", "ls")).toMatch(/^boot /m);
  expect(await must("cache", "clean")).toMatch(/^Kept kernel-\w+: in use by process/m);
  const usedBy = [(await host.describe("office")).pid];
  const kept = await entries();
  expect(kept.map(({ kind }) => kind)).toEqual(expect.arrayContaining(["initrd", "kernel"]));
  expect(kept).toMatchObject(kept.map(() => ({ usedBy })));
  await must("restart", "office", "a");
  await must("down", "office");
  // The launcher's process may outlast `down` by a moment.
  await vi.waitUntil(async () => (await entries()).every((entry) => entry.usedBy.length === 0), { timeout: 100_000 });
  await must("cache", "clean");
  expect(readdirSync(cache, { recursive: true }).sort()).toEqual(["boots", "scratch"]);
});
