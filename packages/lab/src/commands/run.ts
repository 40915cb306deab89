import { constants } from "node:os";
import { join } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { Failure } from "../errors.ts";
import { loadLab } from "../file/load.ts";
import { lastLines } from "../run/console.ts";
import type { StepReport } from "../run/report.ts";
import { runLab } from "../run/run-lab.ts";
import type { Engine } from "../run/running-lab.ts";
import { counted, progress, result, warn } from "./terminal.ts";

const SHOWN_LINES = { passed: 10, failed: 40 };
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** Shells report a death by signal as this plus the signal's number. */
const SIGNAL_STATUS_BASE = 128;

interface RunFlags {
  out?: string;
  seed?: number;
  engine?: Engine;
  paced?: boolean;
}

function parseSeed(text: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InvalidArgumentError("Expected a whole number.");
}

function showStep({ ok, machine, title, output, seconds }: StepReport, index: number): void {
  const [firstLine, ...moreLines] = title.trim().split("\n");
  const what = `${machine === null ? "" : `${machine}: `}${firstLine}${moreLines.length > 0 ? " ..." : ""}`;
  result(`${ok ? "ok" : "FAILED"} ${index + 1} ${what} (${seconds.toFixed(1)} s)`);
  if (output.trim() !== "") result(lastLines(Buffer.from(output), ok ? SHOWN_LINES.passed : SHOWN_LINES.failed));
}

/** The first signal ends the lab in order. At the second this process just exits, and the others follow it. */
function handleSignals(interrupt: (reason: Error) => void): void {
  for (const signal of SIGNALS) {
    process.on(signal, () => {
      if (process.exitCode !== undefined) process.exit();
      process.exitCode = SIGNAL_STATUS_BASE + constants.signals[signal];
      interrupt(new Failure(`interrupted by ${signal}`));
    });
  }
}

async function run(file: string, { out, seed, ...choices }: RunFlags): Promise<void> {
  const lab = loadLab(file, warn);
  const outputFolder = out ?? join("out", lab.name);
  const settings = { ...choices, outputFolder, progress, onStart: handleSignals, onStep: showStep };
  const report = await runLab({ ...lab, seed: seed ?? lab.seed }, settings);
  if (report.error !== undefined) progress(report.error);
  const verdict = report.ok ? `passed ${counted(report.steps.length, "step")}` : "failed";
  result(`${lab.name} ${verdict}. Its report, logs and captures are in ${outputFolder}`);
  process.exitCode ??= report.ok ? 0 : 1;
}

export function addRunCommand(program: Command): void {
  program
    .command("run")
    .description("start a lab, run its steps and stop it")
    .argument("<lab>", "the lab's YAML file")
    .option("--out <dir>", "where to write the report, logs and captures (default: out/NAME)")
    .option("--seed <n>", "use this seed instead of the file's", parseSeed)
    .option("--paced", "follow the host's clock even if the lab could run in lockstep")
    .addOption(new Option("--engine <engine>", "how to run guest code (default: jit)").choices(["jit", "interpreter"]))
    .addHelpText("after", "\nExample:\n  simlab run topologies/client-server.yaml --out results")
    .action(run);
}
