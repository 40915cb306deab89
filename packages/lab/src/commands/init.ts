import { cpSync, existsSync, lstatSync, mkdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { installedPath } from "@simlab/node";
import type { Command } from "commander";
import { BadInput, systemCause } from "../errors.ts";
import { USUAL_FILE } from "../file/find.ts";
import { quoteWord } from "../shell-words.ts";
import { labJsonSchemaText } from "../tools/schema/json-schema.ts";
import { STARTER_LAB } from "../tools/starter.ts";
import { progress, result } from "./terminal.ts";

const SCHEMA = "lab.schema.json";
const EXAMPLES = "topologies";

function refuseIfPresent(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })) {
    throw new BadInput(`${path} exists, and init overwrites nothing. Give another name, or move it away.`);
  }
}

function create(path: string, text: string): void {
  writeFileSync(path, text, { flag: "wx" });
  result(`Wrote ${path}`);
}

/**
 * A path from `folder` that also holds in a colleague's clone. A project's own install keeps the schema current.
 * Otherwise it is a copy.
 */
function schemaFor(folder: string): string {
  const start = realpathSync(folder);
  for (let project = start; project !== dirname(project); project = dirname(project)) {
    const installed = join(project, "node_modules/simlab/dist", SCHEMA);
    if (existsSync(installed)) return relative(start, installed).replace(/^(?!\.)/, "./");
  }
  const copy = join(folder, SCHEMA);
  if (!lstatSync(copy, { throwIfNoEntry: false })) create(copy, `${labJsonSchemaText()}\n`);
  return `./${SCHEMA}`;
}

function writeStarter(path: string): string {
  const isFile = /\.ya?ml$/i.test(path) || statSync(path, { throwIfNoEntry: false })?.isFile();
  const file = isFile ? path : join(path, USUAL_FILE);
  refuseIfPresent(file);
  mkdirSync(dirname(file), { recursive: true });
  create(file, `# yaml-language-server: $schema=${schemaFor(dirname(file))}\n${STARTER_LAB}`);
  return file;
}

function copyExamples(folder: string): string {
  const target = join(folder, EXAMPLES);
  refuseIfPresent(target);
  cpSync(installedPath(EXAMPLES), target, { recursive: true, force: false, errorOnExist: true });
  result(`Copied the example labs to ${target}`);
  return join(target, "client-server.yaml");
}

function init(path = ".", { examples }: { examples?: boolean }): void {
  try {
    const lab = examples ? copyExamples(path) : writeStarter(path);
    progress(`Next: simlab run ${quoteWord(lab)}`);
  } catch (error) {
    throw error instanceof BadInput ? error : new BadInput(`cannot write to ${path}: ${systemCause(error)}.`);
  }
}

export function addInitCommand(program: Command): void {
  program
    .command("init")
    .description("write a starter lab, with completion for editors")
    .argument("[path]", "a name in .yaml, or a folder for lab.yaml (default: the current folder)")
    .option("--examples", `copy the example labs into that folder instead, as ${EXAMPLES}/`)
    .addHelpText("after", "\nExamples:\n  simlab init office.yaml\n  simlab init --examples")
    .action(init);
}
