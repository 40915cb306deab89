import { mkdtempSync, readdirSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, it } from "vitest";
import { entryOf, evict } from "./boot-cache.ts";
import { altersBoot } from "./late-files.ts";

let folder = "";
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "simlab-boots-"));
});
afterEach(() => rmSync(folder, { recursive: true }));

const NIC = { mac: "fa:cd:21:00:00:07", name: "a:eth0" };
const entry = (changes = {}, imageChecksum = "image", simulator = "simulator") =>
  entryOf(
    { description: { kernel: "k", append: "quiet", memory: 1, nics: [NIC], ...changes }, imageChecksum },
    simulator,
  );

it("keys an entry by all that a guest could notice", () => {
  const changes = [{}, { append: "" }, { memory: 2 }, { cpus: 2 }, { nics: [NIC, NIC] }];
  const entries = [...changes.map((change) => entry(change)), entry({}, "other"), entry({}, "image", "other")];
  expect(new Set(entries).size).toBe(entries.length);
});

it("keys it by nothing else", () => {
  const nics = [{ mac: "fa:cd:21:00:00:08", name: "b:eth0", mediator: "lan@here" }];
  expect(entry({ nics, kernel: "moved", engine: "interpreter", rtcStart: 5, lockstep: { node: "b" } })).toBe(entry());
});

it("evicts the entries that were used longest ago, and never the newest", () => {
  for (const [name, used] of Object.entries({ "a.ckpt": 3, "b.ckpt": 1, "c.ckpt": 2, "unfinished.part": 0 })) {
    writeFileSync(join(folder, name), "0123456789");
    utimesSync(join(folder, name), used, used);
  }
  evict(folder, 25);
  expect(readdirSync(folder)).toEqual(["a.ckpt", "c.ckpt", "unfinished.part"]);
  evict(folder, 1);
  expect(readdirSync(folder)).toEqual(["a.ckpt", "unfinished.part"]);
});

it.each([
  ["/init", true],
  ["/etc/../init", true],
  ["/etc/inittab", true],
  ["/lib/modules/6.1/e1000.ko", true],
  ["/etc/init", false],
  ["/lib/modules/6.1/bridge.ko", false],
])("knows whether %s alters a boot", (path, expected) => {
  expect(altersBoot([{ type: "file", path, data: "" }])).toBe(expected);
});
