import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "./testing/folders.ts";
import { launchLab, simlab } from "./testing/simlab.ts";

async function failure(box, steps = [], files = {}) {
  const { status, stderr, report } = await launchLab({ machines: { box }, steps }, { files }).ended;
  expect([status, report.ok]).toEqual([1, false]);
  expect(stderr).toContain(report.error);
  expect(stderr).not.toMatch(/\bat .*\.js:\d/);
  return report.error;
}

it("reports a panic during the boot with the console's last lines", async () => {
  const error = await failure({ append: "rdinit=/bin/false" });
  expect(error).toMatch(/^machine "box" had a kernel panic: Attempted to kill init/);
  expect(error).toMatch(/The last lines of .*box\.console\.log:\n[\s\S]*Kernel Offset/);
});

it("notices a panic in a step, also when the guest does not reset", async () => {
  const error = await failure({ append: "panic=0" }, [{ machine: "box", run: "echo c >/proc/sysrq-trigger" }]);
  expect(error).toMatch(/^step 1 failed: machine "box" had a kernel panic: sysrq triggered crash/);
});

it("gives up on a guest that never comes up", async () => {
  expect(await failure({ append: "rdinit=/bin/sh" })).toMatch(
    /^machine "box" never came up: [\s\S]*Run \/bin\/sh as init/,
  );
});

it("names the start command that failed, and shows what it said", async () => {
  expect(await failure({ start: ["echo fine", "ls /absent", "echo never"] })).toBe(
    'machine "box" could not start "ls /absent": the exit status is 1.\n    ls: /absent: No such file or directory',
  );
});

it("names the part of the set-up that failed", async () => {
  expect(await failure({ files: { "/etc": { text: "no folder" } } })).toMatch(
    /^machine "box" could not unpack its files: the exit status is 1\.\n +cpio: .*etc/,
  );
});

it("names a kernel that is none", async () => {
  expect(await failure({ kernel: "notes.txt" }, [], { "notes.txt": "hello" })).toMatch(/^machine "box" cannot start: /);
});

it.each([
  [
    { nics: ["lna"] },
    /lab\.yaml:\d+:\d+: machine "box" uses domain "lna", which is not defined\. Did you mean "lan"\?\n$/,
  ],
  [{ memory: "32M" }, /lab\.yaml:5:13: machine "box" has too little memory.* Give it 96M or more\.\n$/],
  [{ packages: ["absent"], initrd: "lab.yaml" }, /lab\.yaml:6:9: .* has no package "absent"\.\n$/],
])("starts nothing for the faulty machine %j", async (box, message) => {
  const env = box.packages ? { SIMLAB_DEBS: temporaryFolder() } : {};
  const lab = { domains: { lan: {} }, machines: { box } };
  const { status, stdout, stderr, out } = await launchLab(lab, { env }).ended;
  expect([status, stdout]).toEqual([2, ""]);
  expect(stderr).toMatch(message);
  expect(existsSync(join(out, "box.console.log"))).toBe(false);
});

it.each([
  [["run", "absent.yaml"], "absent.yaml: cannot read it: no such file or directory"],
  [["run", "lab.yaml", "--seed", "x"], "Expected a whole number"],
  [["pcap", "package.json"], "neither pcap nor pcapng"],
  [["image", "build", "windows", "--out", "x"], "Allowed choices are linux"],
  [["frobnicate"], "unknown command"],
])("exits with 2 for %j", async (words, message) => {
  expect(await simlab(words)).toEqual({ status: 2, stdout: "", stderr: expect.stringContaining(message) });
});
