import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, watch } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { openSavedLab } from "../../packages/lab/src/checkpoint/saved-lab.ts";
import { restartMachine } from "../../packages/lab/src/run/restart.ts";
import { RunningLab } from "../../packages/lab/src/run/running-lab.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { eventually, inRepository, launchLab, passLab } from "../testing/simlab.ts";
import { tinyKernel } from "../testing/tiny-kernel.ts";

/** Answers each byte on COM1 with the next letter of the alphabet, so its place in it is state that must be saved. */
const RECITE = "b361 66bafd03 ec a801 74fb b2f8 ec 88d8 ee fec3 ebed";
const POWER_OFF = "66ba0406 66b80020 66ef f4";
const FILES = { recite: tinyKernel(RECITE), off: tinyKernel(POWER_OFF), initrd: "nothing" };
/** Of `SMALL_LAB`. Every release must open them, so they are never written again. */
const FIXTURE = inRepository("test/fixtures/lab-format-1.ckpt");
const FIXTURE_WITH_IMAGES = inRepository("test/fixtures/lab-format-1-images.ckpt");

const SMALL_LAB = {
  name: "small",
  domains: { lan: { gateway: { nat: false } } },
  defaults: { memory: "4M" },
  machines: {
    speaker: { kernel: "recite", initrd: "initrd", nics: [{ domain: "lan", delay: "1ms" }] },
    sleeper: { kernel: "off", initrd: "initrd" },
  },
  steps: [
    { machine: "speaker", send: "123" },
    { machine: "speaker", console: "a" },
    { machine: "speaker", send: "45" },
    { save: "small.ckpt" },
    { machine: "speaker", console: "e" },
    { machine: "sleeper", send: "x" },
  ],
};
const EXPECTED_REST = [
  { ok: true, output: "bcde" },
  { ok: false, error: "the machine is off" },
];

const goOn = (checkpoint, lab = SMALL_LAB, flags = []) =>
  launchLab(lab, { files: FILES, flags: ["--from", checkpoint, ...flags] }).ended;

it.each([[[]], [["--paced"]]])(
  "keeps unread output, waiting input and a machine that is off, with %j",
  async (flags) => {
    const folder = temporaryFolder(FILES);
    const whole = await launchLab(SMALL_LAB, { folder, flags }).ended;
    expect(whole.report.steps.slice(4)).toMatchObject(EXPECTED_REST);
    const { report, stdout, out } = await goOn(join(folder, "small.ckpt"));
    expect(report).toMatchObject({ deterministic: flags.length === 0, steps: EXPECTED_REST });
    expect(stdout).toMatch(/^ok 5 /);
    expect(readFileSync(join(out, "speaker.console.log"), "utf8")).toBe("abcde");
  },
);

it("opens a checkpoint of format 1", async () => {
  expect((await goOn(FIXTURE)).report).toMatchObject({ deterministic: true, steps: EXPECTED_REST });
});

it("restarts a machine of a restored lab from the lab file's kernel", async () => {
  const steps = [{ restart: "speaker" }, { machine: "speaker", send: "12" }, { machine: "speaker", console: "b" }];
  const { report } = await goOn(FIXTURE, { ...SMALL_LAB, steps });
  expect(report).toMatchObject({ ok: true, steps: [{}, {}, { output: "ab" }] });
});

async function restored(file) {
  const saved = openSavedLab(file);
  const lab = new RunningLab(saved.definition, { outputFolder: temporaryFolder(), progress() {} }, saved);
  onTestFinished(() => lab.down());
  await lab.restore();
  return { lab, speaker: lab.machine("speaker") };
}

it("restarts a machine from nothing but its checkpoint, if that holds its image", async () => {
  const { lab, speaker } = await restored(FIXTURE_WITH_IMAGES);
  await restartMachine(lab, speaker);
  speaker.type(Buffer.from("12"));
  await lab.clock.pass(1e7);
  expect(String(speaker.console.unread())).toBe("ab");
  const bare = await restored(FIXTURE);
  await expect(restartMachine(bare.lab, bare.speaker)).rejects.toThrow("cannot boot again");
});

it("opens the checkpoint of a machine whose `count` has made the longest of names", async () => {
  const machines = { ["n".repeat(60)]: { ...SMALL_LAB.machines.sleeper, count: 1 } };
  const lab = { defaults: SMALL_LAB.defaults, machines, steps: [{ save: "long.ckpt" }] };
  const folder = temporaryFolder(FILES);
  await passLab(lab, { folder });
  expect(openSavedLab(join(folder, "long.ckpt")).definition.machines[0].name).toBe(`${"n".repeat(60)}1`);
});

const changed = (bytes, offset) => Buffer.from(bytes).fill(bytes[offset] ^ 1, offset, offset + 1);

it.each([
  ["cut off", (bytes) => bytes.subarray(0, -9), /cut off/],
  ["damaged", (bytes) => changed(bytes, 100), /damaged/],
  ["something else", () => "machines: {}\n".repeat(9), /not a .*checkpoint/],
])("starts nothing from a file that is %s", async (_, spoil, cause) => {
  const file = join(temporaryFolder({ spoilt: spoil(readFileSync(FIXTURE)) }), "spoilt");
  const { status, stderr, out } = await goOn(file);
  expect([status, stderr, existsSync(out)]).toEqual([2, expect.stringMatching(cause), false]);
});

it("refuses the checkpoint of another lab, and a seed beside it", async () => {
  const { speaker } = SMALL_LAB.machines;
  expect(await goOn(FIXTURE, { ...SMALL_LAB, machines: { speaker }, steps: [] })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('is not a checkpoint of this lab: the lab file has no machine "sleeper".'),
  });
  expect((await goOn(FIXTURE, SMALL_LAB, ["--seed", "2"])).stderr).toContain("cannot be used with");
});

it("fails the step if the file cannot be written", async () => {
  const lab = { ...SMALL_LAB, steps: [{ save: "taken" }] };
  const { status, report } = await launchLab(lab, { files: { ...FILES, "taken/inside": "" } }).ended;
  expect([status, report.error]).toEqual([1, expect.stringMatching(/cannot save the lab: .*not a regular file/)]);
});

it.runIf(process.platform === "linux")("leaves the earlier file whole when it is killed during a save", async () => {
  const noise = createHash("shake128", { outputLength: 4 << 20 }).digest();
  const folder = temporaryFolder({ ...FILES, initrd: noise });
  const saves = Array.from({ length: 200 }, () => ({ save: "small.ckpt" }));
  const lab = { ...SMALL_LAB, defaults: { memory: "16M" }, steps: saves };
  const run = launchLab(lab, { folder });
  await run.said("ok 1 ");

  // The launcher is stopped before each look, so what is seen is still so when it dies.
  const isWriting = () => readdirSync(folder).some((name) => name.endsWith(".part"));
  const isStopped = () => readFileSync(`/proc/${run.child.pid}/stat`, "utf8").includes(") T ");
  const watcher = watch(folder, () => isWriting() && run.child.kill("SIGSTOP"));
  onTestFinished(() => watcher.close());
  await eventually(() => isStopped() && (isWriting() || !run.child.kill("SIGCONT")));
  watcher.close();
  const earlier = readFileSync(join(folder, "small.ckpt"));
  run.child.kill("SIGKILL");
  await run.ended;

  expect([isWriting(), readFileSync(join(folder, "small.ckpt")).equals(earlier)]).toEqual([true, true]);
  const steps = [
    { machine: "speaker", send: "1" },
    { machine: "speaker", console: "a" },
  ];
  await passLab({ ...lab, steps }, { folder, flags: ["--from", join(folder, "small.ckpt")] });
});
