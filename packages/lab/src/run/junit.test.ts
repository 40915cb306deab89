import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, it } from "vitest";
import { describeWith } from "../../../../test/testing/tools.ts";
import { junitXml } from "./junit.ts";

const planned = ["one", "two", "three"].map((title) => ({ title, machine: "a" }));
const ran = (more = {}) => ({ ok: true, output: "", seconds: 0.5, ...more });
const xmlOf = (outcome) =>
  junitXml({ name: "lab", planned, firstStep: 0, steps: [], started: new Date(0), seconds: 1, ...outcome });
const select = (xml, path) =>
  execFileSync("xmllint", ["--xpath", path, "-"], { input: xml, encoding: "utf8" }).replace(/\n$/, "");

/** Each case's verdict, once the suite's counts are found to agree with them. */
function verdicts(outcome) {
  const xml = xmlOf(outcome);
  const counts = { tests: "testcase", failures: "*/failure", errors: "*/error", skipped: "*/skipped" };
  const agreement = Object.entries(counts).map(([count, path]) => `@${count} = count(${path})`);
  const total = Number(select(xml, `count(/testsuites/testsuite[${agreement.join(" and ")}]/testcase)`));
  return Array.from({ length: total }, (_, index) => select(xml, `name(//testcase[${index + 1}]/*)`) || "passed");
}

describeWith(["libxml2-utils"], "JUnit XML", () => {
  it.each([
    ["a pass", { steps: [ran(), ran(), ran()] }, "passed passed passed"],
    ["a failed step", { steps: [ran(), ran({ ok: false, error: "no" })], error: "no" }, "passed failure skipped"],
    ["a lab that never came up", { error: "panic" }, "error skipped skipped skipped"],
    ["a death between steps", { steps: [ran()], error: "died" }, "passed skipped skipped error"],
    ["a run from a checkpoint", { firstStep: 2, steps: [ran()] }, "skipped skipped passed"],
    ["a lab without steps", { planned: [] }, "passed"],
  ])("tells of %s", (_, outcome, expected) => {
    expect(verdicts(outcome).join(" ")).toBe(expected);
  });

  it("keeps any text as text, and spells what XML cannot hold", () => {
    const fragment = fc.oneof(fc.string({ unit: "grapheme" }), fc.constantFrom(..."<>&\"'\t", "]]>", "&amp;", "<!--"));
    const text = `a${fc.sample(fragment, { seed: 1, numRuns: 500 }).join("")}z`;
    const everyUnit = String.fromCharCode(...Array(0x10000).keys());
    const steps = [
      ran({ output: `${text}\r\n` }),
      ran({ output: "\0\x1b[1m\ud800\uffff" }),
      ran({ ok: false, output: everyUnit, error: text }),
    ];
    const xml = xmlOf({ name: text, planned: [text, everyUnit, ""].map((title) => ({ title })), steps, error: text });
    expect(select(xml, "string(//testcase[1]/system-out)")).toBe(`${text}\r\n`);
    expect(select(xml, "string(//testcase[2]/system-out)")).toBe("\\u0000\\u001b[1m\\ud800\\uffff");
    expect([select(xml, "string(//failure/@message)"), select(xml, "string(//@classname)")]).toEqual([text, text]);
  });

  it("keeps the end of an output that a parser would refuse", () => {
    const xml = xmlOf({ steps: [ran({ output: `${"😀".repeat(6e6)}end` })] });
    expect(select(xml, "string(//system-out)")).toMatch(/^\[\d+ earlier characters are in report.json\]\n.*😀end$/u);
  });
});
