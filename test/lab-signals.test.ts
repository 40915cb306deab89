import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { hostAptIsUsable } from "@simlab/debian";
import { readCapture } from "@simlab/wire";
import { describe, expect, it } from "vitest";
import { temporaryFolder } from "./testing/folders.ts";
import { descendantsOf, eventually, isRunning, launchLab } from "./testing/simlab.ts";

const FLOODING_LAB = {
  domains: { lan: { capture: true, gateway: { nat: false, dns: false } } },
  machines: { box: { nics: [{ domain: "lan", ip: "10.0.2.15/24" }] } },
  steps: [{ machine: "box", run: "ping -q -A -c 1000000 -s 1400 10.0.2.2" }],
};

const sizeOf = (path) => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

const STAGES = {
  "as its processes start": (run) => eventually(() => descendantsOf(run.child.pid).length >= 2),
  "during the boot": (run) => eventually(() => sizeOf(join(run.out, "box.console.log")) > 0),
  "during the set-up": (run) => run.said("Setting the machines up"),
  "amid traffic": (run) => eventually(() => sizeOf(join(run.out, "lan.pcap")) > 200_000),
};

async function reach(stage) {
  const run = launchLab(FLOODING_LAB);
  await Promise.race([STAGES[stage](run), run.ended.then(({ stderr }) => Promise.reject(new Error(stderr)))]);
  const children = descendantsOf(run.child.pid);
  expect(children.length).toBeGreaterThanOrEqual(2);
  return { run, children, left: () => children.filter(({ pid }) => isRunning(pid)) };
}

function expectWholeCapture(out) {
  const path = join(out, "lan.pcap");
  const warnings = [];
  if (existsSync(path)) Array.from(readCapture(readFileSync(path), (warning) => warnings.push(warning)));
  expect(warnings).toEqual([]);
}

describe.runIf(process.platform === "linux")("ending a run", () => {
  it.each(Object.keys(STAGES))("Ctrl-C %s leaves a report, a whole capture and no process", async (stage) => {
    const { run, left } = await reach(stage);
    run.child.kill("SIGINT");
    const { status, report } = await run.ended;
    expect(left()).toEqual([]);
    expect([status, report.ok]).toEqual([130, false]);
    expect(report.error).toMatch(/interrupted by SIGINT$/);
    expectWholeCapture(run.out);
  });

  it.each(["as its processes start", "during the boot", "amid traffic"])(
    "kill -9 %s leaves no process",
    async (stage) => {
      const { run, left } = await reach(stage);
      run.child.kill("SIGKILL");
      await eventually(() => left().length === 0);
      expectWholeCapture(run.out);
    },
  );

  it.each([
    ["simlab-node", /^machine "box" is gone: simlab-node was ended by SIGKILL/],
    ["simlab-mediator", /^simlab-mediator was ended by SIGKILL/],
  ])("reports the death of %s and ends the rest", async (victim, message) => {
    const { run, children, left } = await reach("during the boot");
    process.kill(children.find(({ command }) => command.includes(`${victim}.js`)).pid, "SIGKILL");
    const { status, report } = await run.ended;
    expect([status, report.error, left()]).toEqual([1, expect.stringMatching(message), []]);
  });

  it.runIf(hostAptIsUsable())("Ctrl-C while the image is fetched stops apt and caches nothing", async () => {
    const cache = temporaryFolder();
    const run = launchLab(FLOODING_LAB, { env: { SIMLAB_CACHE: cache, SIMLAB_DEBS: "", SIMLAB_MIRROR: "" } });
    const children = await eventually(() => {
      const found = descendantsOf(run.child.pid);
      return found.some(({ command }) => command.startsWith("apt-get")) && found;
    });
    run.child.kill("SIGINT");
    expect((await run.ended).status).toBe("SIGINT");
    await eventually(() => !children.some(({ pid }) => isRunning(pid)));
    expect(readdirSync(cache)).toEqual(["scratch"]);
  });
});
