import { readdirSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { BadInput, readYamlText } from "@simlab/input";
import { convertContainerlab } from "./containerlab/convert.ts";
import type { ImportedLab } from "./conversion.ts";
import { convertKathara } from "./kathara/convert.ts";
import { isWithin, statusOf } from "./lab-folder.ts";

const KATHARA_FILE = "lab.conf";
const CONTAINERLAB_FILE = /[.-]clab\.ya?ml$/;

function fileInFolder(folder: string): string {
  const names = readdirSync(folder).sort();
  const found = names.includes(KATHARA_FILE) ? [KATHARA_FILE] : names.filter((name) => CONTAINERLAB_FILE.test(name));
  if (found.length === 1) return join(folder, found[0]);
  const cause =
    found.length === 0
      ? "neither Kathara's lab.conf nor a *.clab.yml file"
      : `several containerlab files: ${found.join(", ")}`;
  throw new BadInput(`${folder}: this folder has ${cause}. Name the lab's file.`);
}

function isContainerlab(file: string): boolean {
  const text = readYamlText(file);
  if (/^["']?machines["']?[ \t]*:/m.test(text)) return false;
  return CONTAINERLAB_FILE.test(file) || /^(topology|[ \t]*["']topology["'])[ \t]*:|^\{.*"topology" ?:/m.test(text);
}

/** Converts a containerlab file or a Kathara folder. Undefined for anything else. */
export function importLab(path: string, warn: (message: string) => void): ImportedLab | undefined {
  const isFolder = statusOf(path)?.isDirectory();
  const file = isFolder ? fileInFolder(path) : path;
  // A pipe can be read only once, and has no folder for a lab's other files.
  if (!statusOf(file)?.isFile()) {
    if (isFolder) throw new BadInput(`${file}: it is not a file.`);
    return undefined;
  }
  const folder = dirname(resolve(file));
  const isKathara = basename(file) === KATHARA_FILE;
  if (!isFolder && !isKathara && !isContainerlab(file)) return undefined;
  const real = realpathSync(file);
  if (!isWithin(real, realpathSync(folder))) {
    warn(`${file}: this lab reads ${JSON.stringify(real)}, which is outside its folder.`);
  }
  return (isKathara ? convertKathara : convertContainerlab)(file, folder, warn);
}
