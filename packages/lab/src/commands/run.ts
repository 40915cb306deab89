import { join } from "node:path";
import { type Command, Option } from "commander";
import { continuedLab, firstStepAfter } from "../checkpoint/continuation.ts";
import { openSavedLab } from "../checkpoint/saved-lab.ts";
import { Failure, messageOf } from "../errors.ts";
import { loadLab } from "../file/load.ts";
import { lastLines } from "../run/console.ts";
import { JunitFile } from "../run/junit-file.ts";
import type { Report, StepReport } from "../run/report.ts";
import { runLab } from "../run/run-lab.ts";
import type { Engine } from "../run/running-lab.ts";
import { engineOption, seedOption } from "./lab-options.ts";
import { onSignal, signalStatus } from "./signals.ts";
import { counted, progress, result, warn } from "./terminal.ts";

const SHOWN_LINES = { passed: 10, failed: 40 };

interface RunFlags {
  out?: string;
  seed?: number;
  engine?: Engine;
  paced?: boolean;
  cold?: boolean;
  from?: string;
  junit?: string;
}

function showStep({ ok, machine, title, output, seconds }: StepReport, index: number): void {
  const [firstLine, ...moreLines] = title.trim().split("\n");
  const what = `${machine === null ? "" : `${machine}: `}${firstLine}${moreLines.length > 0 ? " ..." : ""}`;
  result(`${ok ? "ok" : "FAILED"} ${index + 1} ${what} (${seconds.toFixed(1)} s)`);
  if (output.trim() !== "") result(lastLines(Buffer.from(output), ok ? SHOWN_LINES.passed : SHOWN_LINES.failed));
}

function handleSignals(interrupt: (reason: Error) => void): void {
  onSignal((signal) => {
    process.exitCode = signalStatus(signal);
    interrupt(new Failure(`interrupted by ${signal}`));
  });
}

async function runFile(file: string, flags: RunFlags, junit: JunitFile | undefined): Promise<Report> {
  const { out, seed, from: checkpoint, ...choices } = flags;
  const lab = loadLab(file, warn);
  const from = checkpoint === undefined ? undefined : openSavedLab(checkpoint);
  junit?.plan({ name: lab.name, planned: lab.steps, firstStep: firstStepAfter(from?.step, lab.steps) });
  const outputFolder = out ?? join("out", lab.name);
  const settings = { ...choices, from, outputFolder, progress, onStart: handleSignals, onStep: showStep };
  const report = await runLab(from ? continuedLab(lab, from) : { ...lab, seed: seed ?? lab.seed }, settings);
  if (report.error !== undefined) progress(report.error);
  const verdict = report.ok ? `passed ${counted(report.steps.length, "step")}` : "failed";
  result(`${lab.name} ${verdict}. Its report, logs and captures are in ${outputFolder}`);
  return report;
}

async function run(file: string, { junit: junitPath, ...flags }: RunFlags): Promise<void> {
  const junit = junitPath === undefined ? undefined : new JunitFile(junitPath, file);
  const report = await runFile(file, flags, junit).catch((error: unknown) => {
    junit?.end(messageOf(error));
    throw error;
  });
  junit?.finish(report);
  process.exitCode ??= report.ok ? 0 : 1;
}

export function addRunCommand(program: Command): void {
  program
    .command("run")
    .description("start a lab, run its steps and stop it")
    .argument("<lab>", "a lab file, a containerlab file or a Kathara folder")
    .option("--out <dir>", "where to write the report, logs and captures (default: out/NAME)")
    .option("--junit <file>", "also write the outcome as JUnit XML, for a CI server")
    .addOption(seedOption())
    .option("--cold", "boot every machine instead of using the boot cache")
    .addOption(new Option("--from <checkpoint>", "go on from a checkpoint of this lab").conflicts(["seed", "cold"]))
    .option("--paced", "follow the host's clock even if the lab could run in lockstep")
    .addOption(engineOption())
    .addHelpText(
      "after",
      "\nExample:\n  simlab run topologies/client-server.yaml --out results --junit results/junit.xml",
    )
    .action(run);
}
