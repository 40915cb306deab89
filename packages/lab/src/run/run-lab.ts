import { mkdirSync, rmSync } from "node:fs";
import { withScratchFolder } from "@simlab/debian";
import { firstStepAfter } from "../checkpoint/continuation.ts";
import type { SavedLab } from "../checkpoint/saved-lab.ts";
import { SECOND } from "../duration.ts";
import { BadInput, messageOf, systemCause } from "../errors.ts";
import type { Lab } from "../lab.ts";
import type { Step, StepOutcome } from "../steps/step.ts";
import { failWhenStopped } from "./automation.ts";
import { type BootFiles, prepareBootFiles } from "./boot-files.ts";
import { setUpRebooted } from "./machine-setup.ts";
import { outputFields, type Report, reportPath, type StepReport, writeReport } from "./report.ts";
import { type LabSettings, RunningLab } from "./running-lab.ts";

export interface RunSettings extends LabSettings {
  /** Go on from this checkpoint of the lab. */
  from?: SavedLab;
  /** Called just before the first process starts, with a function that ends the run in good order. */
  onStart(interrupt: (reason: Error) => void): void;
  onStep(report: StepReport, index: number): void;
}

export async function runStep(step: Step, lab: RunningLab, signal?: AbortSignal): Promise<StepReport> {
  const [hostStart, labStart] = [performance.now(), lab.clock.now];
  // Saving alters nothing.
  const prepared = step.savesTo === undefined ? setUpRebooted(lab) : Promise.resolve();
  const { error, exit, output } = await lab.supervisor
    .guard(prepared.then(() => signal?.throwIfAborted()).then(() => step.run(lab, signal)))
    .catch((failure: unknown): StepOutcome => ({ error: messageOf(failure) }));
  return {
    ok: error === undefined,
    title: step.title,
    machine: step.machine ?? null,
    exit: exit ?? null,
    ...outputFields(output),
    error,
    seconds: Math.round(performance.now() - hostStart) / 1000,
    labSeconds: (lab.clock.now - labStart) / SECOND,
  };
}

async function runPrepared(definition: Lab, boots: BootFiles[], settings: RunSettings): Promise<Report> {
  const { from } = settings;
  const lab = new RunningLab(definition, settings, from);
  const firstStep = firstStepAfter(from?.step, definition.steps);
  const steps: StepReport[] = [];
  let error: string | undefined;
  settings.onStart((reason) => lab.supervisor.fail(reason));
  try {
    await (from ? lab.restore(boots) : lab.up(boots));
    failWhenStopped(lab);
    for (const [index, step] of [...definition.steps.entries()].slice(firstStep)) {
      if (lab.supervisor.failure) break;
      const report = await runStep(step, lab);
      steps.push(report);
      settings.onStep(report, index);
      if (!report.ok) throw new Error(`step ${index + 1} failed: ${report.error}`);
    }
    error = lab.supervisor.failure?.message;
  } catch (failure) {
    error = messageOf(failure);
  }
  await lab.down();
  const { name, seed } = definition;
  const machines = Object.fromEntries([...lab.machines].map(([key, { instructions }]) => [key, { instructions }]));
  const { pacedBecause, clock } = lab;
  return {
    ok: error === undefined,
    name,
    seed,
    deterministic: clock.deterministic,
    pacedBecause,
    error,
    steps,
    machines,
  };
}

/** Up, steps, down. It throws only if nothing was started; from then on, every ending is in the report. */
export function runLab(lab: Lab, settings: RunSettings): Promise<Report> {
  const { outputFolder, progress } = settings;
  try {
    mkdirSync(outputFolder, { recursive: true });
    rmSync(reportPath(outputFolder), { force: true });
  } catch (error) {
    throw new BadInput(`cannot write to ${outputFolder}: ${systemCause(error)}. Choose another folder with --out.`);
  }
  return withScratchFolder(async (scratch) => {
    const { from } = settings;
    const needsImages = !from || lab.steps.slice(firstStepAfter(from.step, lab.steps)).some((step) => step.needsImage);
    const boots = needsImages ? await prepareBootFiles(lab.machines, scratch, { progress }) : [];
    const report = await runPrepared(lab, boots, settings);
    writeReport(outputFolder, report);
    return report;
  });
}
