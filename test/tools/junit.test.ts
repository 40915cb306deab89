import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { launchLab, simlab } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";

function start(lab, files = {}) {
  const folder = temporaryFolder(files);
  const file = join(folder, "reports/junit.xml");
  const select = (path) => execFileSync("xmllint", ["--xpath", `string(${path})`, file], { encoding: "utf8" }).trim();
  const counts = () => ["tests", "failures", "errors", "skipped"].map((name) => Number(select(`//testsuite/@${name}`)));
  return { ...launchLab(lab, { folder, flags: ["--junit", file] }), select, counts };
}

describeWith(["libxml2-utils"], "run --junit", () => {
  it("holds what a guest printed, the failure, and the step that was not reached", async () => {
    const steps = [
      { machine: "a", run: String.raw`printf ']]><x>&\033\0\377'` },
      { machine: "a", run: "echo why; exit 3" },
      { wait: "1s" },
    ];
    const { ended, select, counts } = start({ machines: { a: { nics: ["lan"] } }, domains: { lan: {} }, steps });
    expect([(await ended).status, counts()]).toEqual([1, [3, 1, 0, 1]]);
    expect(select("//testcase[1]/system-out")).toBe("]]><x>&\\u001b\\u0000\ufffd");
    expect(select("//failure")).toBe("why\nthe exit status is 3, but should be 0");
    expect(select("//testcase[skipped]/@name")).toBe("3 wait 1s");
  });

  it("has an error for a lab that never came up, or could not be read", async () => {
    const machines = { a: { kernel: "junk", initrd: "junk" } };
    const dead = start({ machines, steps: [{ machine: "a", run: "true" }] }, { junk: "no kernel" });
    expect([(await dead.ended).status > 0, dead.counts()]).toEqual([true, [2, 0, 1, 1]]);
    expect(dead.select("//error")).toContain("junk");
    const faulty = start({ machnes: {} });
    expect([(await faulty.ended).status, faulty.counts()]).toEqual([2, [1, 0, 1, 0]]);
    expect(faulty.select("//error")).toContain('Did you mean "machines"?');
  });

  it("leaves no earlier result behind when it is killed", async () => {
    const lab = { machines: { a: {} }, steps: [{ machine: "a", run: "while :; do :; done", timeout: "1d" }] };
    const { child, said, ended, counts } = start(lab, { "reports/junit.xml": '<testsuite tests="9"/>' });
    await said("Starting");
    child.kill("SIGKILL");
    await ended;
    expect(counts()).toEqual([2, 0, 1, 1]);
  });

  it("refuses a file that it cannot or must not write, before anything starts", async () => {
    const lab = join(temporaryFolder({ "lab.yaml": "machines: { a: }" }), "lab.yaml");
    for (const file of [lab, join(lab, "junit.xml")]) {
      const ending = await simlab(["run", lab, "--junit", file]);
      expect(ending).toMatchObject({ status: 2, stderr: expect.stringMatching(/^.*--junit.*\n$/) });
    }
    expect(readFileSync(lab, "utf8")).toBe("machines: { a: }");
  });
});
