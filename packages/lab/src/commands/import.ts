import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Command } from "commander";
import { BadInput, systemCause } from "../errors.ts";
import { buildLab } from "../file/load.ts";
import { overwritesLab } from "../file/overwriting.ts";
import { importLab } from "../import/detect.ts";
import { statusOf } from "../import/lab-folder.ts";
import { labFileText } from "../import/write.ts";
import { result, warn } from "./terminal.ts";

function convert(path: string, { out, force }: { out?: string; force?: boolean }): void {
  if (!statusOf(path)) throw new BadInput(`${path}: cannot read it: no such file or directory`);
  const imported = importLab(path, warn);
  if (!imported) {
    throw new BadInput(
      `${path}: this is neither a containerlab file, which has the key "topology", nor a Kathara lab.`,
    );
  }
  buildLab(imported, warn);
  if (out === undefined) return void process.stdout.write(labFileText(imported));
  if (overwritesLab(out, imported.file)) {
    throw new BadInput(`${out} is the file that is being imported. Give another name.`);
  }
  try {
    mkdirSync(dirname(out), { recursive: true });
    writeFileSync(out, labFileText(imported, dirname(out)), { flag: force ? "w" : "wx" });
  } catch (error) {
    const isThere = (error as NodeJS.ErrnoException).code === "EEXIST" && !force;
    throw new BadInput(
      isThere ? `${out} exists. Give another name, or add --force.` : `cannot write ${out}: ${systemCause(error)}.`,
    );
  }
  result(`Wrote ${out}`);
}

export function addImportCommand(program: Command): void {
  program
    .command("import")
    .description("turn a containerlab or Kathara lab into a lab file")
    .argument("<path>", "a containerlab file, or a Kathara lab's folder")
    .option("-o, --out <file>", "write to this file instead of the standard output")
    .option("--force", "replace that file if it exists")
    .addHelpText("after", "\nExample:\n  simlab import ospf.clab.yml --out ospf.yaml")
    .action(convert);
}
