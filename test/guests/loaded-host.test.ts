import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, it, onTestFinished } from "vitest";
import { essence, LOSSY_LAB, WITHOUT_SAVING } from "../lockstep/testing/lossy-lab.ts";
import { passLab } from "../testing/simlab.ts";

it("gives the same bytes from the boot cache, without the save, on one core that something else wants too", async () => {
  const expected = essence(await passLab(LOSSY_LAB, { flags: ["--cold"] }));
  const status = process.platform === "linux" ? readFileSync("/proc/self/status", "utf8") : "";
  const core = /^Cpus_allowed_list:\s*(\d+)/m.exec(status)?.[1];
  const wrapper = core === undefined ? [] : ["taskset", "-c", core];
  // In bursts, so that it disturbs the whole run at little cost.
  const spin = "setInterval(() => { for (const end = Date.now() + 20; Date.now() < end; ); }, 80)";
  const [program, ...words] = [...wrapper, process.execPath, "-e", spin];
  const load = spawn(program, words);
  onTestFinished(() => void load.kill());
  expect(essence(await passLab(WITHOUT_SAVING, { wrapper }))).toEqual(expected);
});
