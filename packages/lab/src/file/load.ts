import { dirname, parse, resolve } from "node:path";
import { type Problems, readDocument } from "@simlab/input";
import { importLab } from "../import/detect.ts";
import type { Lab } from "../lab.ts";
import type { StepChecker } from "../steps/step.ts";
import { Checker } from "./checker.ts";
import { checkDomains } from "./domains.ts";
import { findLabFile } from "./find.ts";
import { buildMachines } from "./machines.ts";
import { type LabConfig, labSchema } from "./schema.ts";

const DEFAULT_SEED = 1;

function nameFromFile(file: string): string {
  const safe = parse(file).name.replace(/[^\w.-]+/g, "-");
  return safe.replace(/^[.-]+|-+$/g, "").slice(0, 60) || "lab";
}

function checkSteps(lab: Lab, checker: Checker): void {
  const names = {
    machine: lab.machines.map(({ name }) => name),
    domain: Object.keys(lab.domains),
    link: lab.machines.flatMap(({ nics }) => nics.map(({ link }) => link)),
  };
  for (const [index, step] of lab.steps.entries()) {
    const at = (key: string): PropertyKey[] => ["steps", index, key];
    const check: StepChecker = {
      name: (key, kind, name) => checker.reference(at(key), `step ${index + 1}`, kind, name, names[kind]),
      file: (key, path) => checker.hostPath(at(key), path, "file"),
      folder: (key, path) => checker.hostPath(at(key), path, "folder"),
      problem: (key, message) => checker.problems.at(at(key), message),
      warn: checker.warn,
    };
    if (step.machine !== undefined) check.name("machine", "machine", step.machine);
    step.check?.(check);
  }
}

interface LabSource {
  file: string;
  /** What host paths are relative to. */
  folder: string;
  value: LabConfig;
  problems: Problems;
}

/** Makes the checks that a schema cannot. */
export function buildLab({ file, folder, value: config, problems }: LabSource, warn: (message: string) => void): Lab {
  const checker = new Checker(problems, folder, warn);
  checkDomains(config, checker);
  const lab: Lab = {
    name: config.name ?? nameFromFile(file),
    folder,
    seed: config.seed ?? DEFAULT_SEED,
    mediator: config.mediator,
    domains: config.domains ?? {},
    machines: buildMachines(config, checker),
    steps: config.steps ?? [],
  };
  checkSteps(lab, checker);
  problems.throwIfAny();
  return lab;
}

/**
 * Reads and checks a lab file, a containerlab file or a folder with a lab. Throws `BadInput` with a file:line:column line
 * for each problem.
 */
export function loadLab(path: string, warn: (message: string) => void = () => {}): Lab {
  const file = findLabFile(path);
  const source = importLab(file, warn) ?? { file, folder: dirname(resolve(file)), ...readDocument(file, labSchema) };
  return buildLab(source, warn);
}
