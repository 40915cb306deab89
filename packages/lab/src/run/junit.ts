import type { Step } from "../steps/step.ts";
import type { StepReport } from "./report.ts";
import { element, escapeText } from "./xml.ts";

/** CI servers refuse huge reports, and libxml2 any text of over 10 MB. report.json has it all. */
const MOST_CHARACTERS = 100_000;

/** A run, however far it got. */
export interface RunOutcome {
  name: string;
  /** All steps of the lab file. Empty if it could not be read. */
  planned: readonly Pick<Step, "title" | "machine">[];
  /** The index of the first that was to run. */
  firstStep: number;
  steps: readonly StepReport[];
  error?: string;
  started: Date;
  seconds: number;
  properties?: Record<string, string | number | boolean>;
}

interface TestCase {
  name: string;
  seconds?: number;
  verdict?: { kind: "failure" | "error" | "skipped"; message: string; details?: string };
  output?: string;
}

const firstLine = (text: string): string => text.trim().split("\n")[0];

function shortened(text: string): string {
  const extra = text.length - MOST_CHARACTERS;
  return escapeText(extra > 0 ? `[${extra} earlier characters are in report.json]\n${text.slice(extra)}` : text);
}

/** The number keeps equal commands apart, and steps in order on servers that sort by name. */
function stepName({ title, machine }: RunOutcome["planned"][number], index: number, count: number): string {
  const number = String(index + 1).padStart(String(count).length, "0");
  return `${number} ${machine === undefined ? "" : `${machine}: `}${firstLine(title).slice(0, 200)}`;
}

function testCases({ planned, firstStep, steps, error }: RunOutcome): TestCase[] {
  const cases = planned.map((step, index): TestCase => {
    const name = stepName(step, index, planned.length);
    const report: StepReport | undefined = steps[index - firstStep];
    if (!report) {
      const message = index < firstStep ? "it comes before the checkpoint" : "the run ended before it";
      return { name, verdict: { kind: "skipped", message } };
    }
    const { ok, seconds, output, error: cause = "" } = report;
    const details = `${output}${/[^\n]$/.test(output) ? "\n" : ""}${cause}`;
    return { name, seconds, output, verdict: ok ? undefined : { kind: "failure", message: firstLine(cause), details } };
  });
  const start = "the lab comes up";
  if (error === undefined) return cases.length > 0 ? cases : [{ name: start }];
  if (steps.some(({ ok }) => !ok)) return cases;
  const verdict = { kind: "error", message: firstLine(error), details: error } as const;
  return steps.length === 0 ? [{ name: start, verdict }, ...cases] : [...cases, { name: "the lab stays up", verdict }];
}

function caseElement({ name, seconds = 0, verdict, output }: TestCase, classname: string): string {
  return element("testcase", { name, classname, time: seconds.toFixed(3) }, [
    ...(verdict ? [element(verdict.kind, { message: verdict.message }, shortened(verdict.details ?? ""))] : []),
    ...(output ? [element("system-out", {}, shortened(output))] : []),
  ]);
}

/** One suite, with a test case for each step. */
export function junitXml(outcome: RunOutcome): string {
  const { name, started, seconds, properties = {} } = outcome;
  const cases = testCases(outcome);
  const count = (kind: string): number => cases.filter(({ verdict }) => verdict?.kind === kind).length;
  const totals = {
    name,
    tests: cases.length,
    failures: count("failure"),
    errors: count("error"),
    time: seconds.toFixed(3),
  };
  const facts = Object.entries(properties).map(([name, value]) => element("property", { name, value: String(value) }));
  const timestamp = started.toISOString().replace(/\..*/, "");
  const suite = element("testsuite", { ...totals, skipped: count("skipped"), timestamp }, [
    ...(facts.length > 0 ? [element("properties", {}, facts)] : []),
    ...cases.map((testCase) => caseElement(testCase, name)),
  ]);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element("testsuites", totals, [suite])}\n`;
}
