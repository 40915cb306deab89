import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, extname } from "node:path";
import { type Command, Option } from "commander";
import { BadInput, systemCause } from "../errors.ts";
import { loadLab } from "../file/load.ts";
import { overwritesLab } from "../file/overwriting.ts";
import { diagramOf } from "../tools/graph/diagram.ts";
import { toDot, toSvg } from "../tools/graph/dot.ts";
import { toMermaid } from "../tools/graph/mermaid.ts";
import { result, warn } from "./terminal.ts";

const WRITERS = { mermaid: toMermaid, dot: toDot, svg: toSvg };
type Format = keyof typeof WRITERS;
const EXTENSIONS: Record<string, Format | undefined> = {
  ".mmd": "mermaid",
  ".mermaid": "mermaid",
  ".dot": "dot",
  ".gv": "dot",
  ".svg": "svg",
};

function formatOf(out: string | undefined): Format {
  const format = out === undefined ? "mermaid" : EXTENSIONS[extname(out).toLowerCase()];
  if (format) return format;
  throw new BadInput(`cannot tell a format from the name ${out}. End it in .svg, .dot or .mmd, or add --format.`);
}

async function graph(file: string, { out, format = formatOf(out) }: { out?: string; format?: Format }): Promise<void> {
  const text = await WRITERS[format](diagramOf(loadLab(file, warn)));
  if (out === undefined) return result(text.trimEnd());
  if (overwritesLab(out, file)) throw new BadInput(`--out would overwrite the lab file ${file}. Choose another name.`);
  try {
    mkdirSync(dirname(out), { recursive: true });
    writeFileSync(out, text);
  } catch (error) {
    throw new BadInput(`cannot write ${out}: ${systemCause(error)}.`);
  }
  result(`Wrote ${out}`);
}

export function addGraphCommand(program: Command): void {
  const format = new Option("-f, --format <format>", "default: by the name of --out, or else mermaid");
  program
    .command("graph")
    .description("draw a lab's machines, domains and links")
    .argument("<lab>", "a lab file, a containerlab file or a Kathara folder")
    .addOption(format.choices(Object.keys(WRITERS)))
    .option("-o, --out <file>", "write to this file instead of the standard output")
    .addHelpText("after", "\nExample:\n  simlab graph topologies/routed.yaml --out routed.svg")
    .action(graph);
}
