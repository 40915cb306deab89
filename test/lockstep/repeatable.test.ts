import { mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, it, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { loadLab } from "../../packages/lab/src/file/load.ts";
import { prepareBootFiles } from "../../packages/lab/src/run/boot-files.ts";
import { runStep } from "../../packages/lab/src/run/run-lab.ts";
import { RunningLab } from "../../packages/lab/src/run/running-lab.ts";
import { parsePcap, tsharkFields } from "../testing/captures.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { passLab } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";
import { DOWNLOAD_BYTES, essence, LOSSY_LAB, SAVE_STEP, WITHOUT_SAVING } from "./testing/lossy-lab.ts";

const folder = mkdtempSync(join(tmpdir(), "simlab test-"));
afterAll(() => rmSync(folder, { recursive: true }));

/** Every machine boots itself, and the lab is saved on the way. All other runs are compared with this one. */
let reference: ReturnType<typeof passLab>;
const coldRun = async () => {
  reference ??= passLab(LOSSY_LAB, { folder, flags: ["--cold"] });
  return reference;
};

const identities = ({ report }) => report.steps.slice(0, 3).map(({ output }) => output.trim().split(" "));

it("gives each machine its own name, address, files and entropy", async () => {
  const cold = await coldRun();
  const [names, macs, roles, randoms, dates] = [0, 1, 2, 3, 4].map((field) =>
    identities(cold).map((all) => all[field]),
  );
  expect([names, roles]).toEqual([
    ["server", "client1", "client2"],
    ["serves", "fetches", "fetches"],
  ]);
  expect([new Set(macs).size, new Set(randoms).size, cold.report.deterministic]).toEqual([3, 3, true]);
  // Guests and captures tell the same time.
  const firstFrameTime = readFileSync(join(cold.out, "lan.pcap")).readUInt32LE(24);
  for (const date of dates) expect(Math.abs(date - firstFrameTime)).toBeLessThan(10);
  expect(new Date(firstFrameTime * 1000).toISOString()).toMatch(/^2025-01-01/);
  const sources = (await parsePcap(join(cold.out, "lan.pcap"))).map((frame) => frame.toString("hex", 6, 12));
  expect([...new Set(sources)]).toEqual(expect.arrayContaining(macs.map((mac) => mac.replaceAll(":", ""))));
  expect(new Set(sources).size).toBe(4);
});

describeWith(["tshark"], "the lossy lab", () => {
  it("delivers its download whole, through retransmissions", async () => {
    const { out, report } = await coldRun();
    expect(report.steps.at(-2).output).toBe(report.steps.at(-3).output);
    const resent = "tcp.analysis.retransmission || tcp.analysis.out_of_order";
    expect(tsharkFields(join(out, "lan.pcap"), ["frame.number"], resent).length).toBeGreaterThan(2);
  });
});

it("gives other bytes for another seed", async () => {
  const other = await passLab({ ...LOSSY_LAB, steps: LOSSY_LAB.steps.slice(0, 3) }, { flags: ["--seed", "2"] });
  const [ours, theirs] = [identities(await coldRun()), identities(other)];
  for (const [index, [name, mac, role, random, date]] of ours.entries()) {
    expect(theirs[index].slice(0, 3)).toEqual([name, mac, role]);
    expect(theirs[index]).not.toContain(random);
    expect(theirs[index]).not.toContain(date);
  }
  const [longer, shorter] = await Promise.all(
    [await coldRun(), other].map(({ out }) => parsePcap(join(out, "lan.pcap"))),
  );
  expect(shorter).not.toEqual(longer.slice(0, shorter.length));
});

it("is not altered by pauses, holds or breaks, on all cores", async () => {
  const expected = essence(await coldRun());
  const out = temporaryFolder();
  const home = temporaryFolder({ "lab.yaml": stringify(WITHOUT_SAVING) });
  const definition = loadLab(join(home, "lab.yaml"));
  const lab = new RunningLab(definition, { outputFolder: out, progress() {} });
  onTestFinished(() => lab.down());
  await lab.up(await prepareBootFiles(definition.machines, home, {}));
  const { clock } = lab;
  const seen = { breaks: 0, pauses: 0 };
  const ending = new AbortController();
  const breaking = (async () => {
    for (; await clock.breakOn("icmp or tcp port 80 and greater 1000", ending.signal); seen.breaks++) clock.resume();
  })();
  const pausing = setInterval(() => {
    seen.pauses++;
    clock.pause().then(
      () => clock.resume(),
      () => {},
    );
  }, 30);
  const steps = [];
  try {
    for (const step of definition.steps) steps.push(await runStep(step, lab));
  } finally {
    clearInterval(pausing);
  }
  ending.abort();
  await breaking;
  await lab.down();
  expect(Math.min(seen.breaks, seen.pauses)).toBeGreaterThan(5);
  const machines = Object.fromEntries([...lab.machines].map(([name, { instructions }]) => [name, { instructions }]));
  expect(essence({ out, report: { steps, machines } })).toEqual(expected);
});

it("goes on from the middle of a download to the same end, in another folder and with an empty cache", async () => {
  const cold = await coldRun();
  const saveIndex = LOSSY_LAB.steps.indexOf(SAVE_STEP);
  expect(Number(cold.report.steps[5].output)).toBeLessThan(DOWNLOAD_BYTES / 2);
  const elsewhere = temporaryFolder();
  const moved = join(elsewhere, "moved.ckpt");
  renameSync(join(folder, SAVE_STEP.save), moved);
  const env = { SIMLAB_CACHE: join(elsewhere, "cache"), SIMLAB_DEBS: elsewhere };
  const resumed = await passLab(LOSSY_LAB, { folder: elsewhere, flags: ["--from", moved], env });

  const [whole, rest] = [essence(cold), essence(resumed)];
  expect(rest).toEqual({
    files: { ...whole.files, "lan.pcap": expect.any(String) },
    steps: whole.steps.slice(saveIndex),
    machines: whole.machines,
  });
  const PCAP_HEADER_BYTES = 24;
  const later = readFileSync(join(resumed.out, "lan.pcap")).subarray(PCAP_HEADER_BYTES);
  expect(later.length).toBeGreaterThan(DOWNLOAD_BYTES / 2);
  expect(readFileSync(join(cold.out, "lan.pcap")).subarray(-later.length).equals(later)).toBe(true);
});
