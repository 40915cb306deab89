import { realpathSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { readYamlText } from "@simlab/input";
import { CONTAINERLAB_FILE, findLabFile, KATHARA_FILE } from "../file/find.ts";
import { convertContainerlab } from "./containerlab/convert.ts";
import type { ImportedLab } from "./conversion.ts";
import { convertKathara } from "./kathara/convert.ts";
import { isWithin, statusOf } from "./lab-folder.ts";

function isContainerlab(file: string): boolean {
  const text = readYamlText(file);
  if (/^["']?machines["']?[ \t]*:/m.test(text)) return false;
  return CONTAINERLAB_FILE.test(file) || /^(topology|[ \t]*["']topology["'])[ \t]*:|^\{.*"topology" ?:/m.test(text);
}

/** Converts a containerlab file or a Kathara folder. Undefined for anything else. */
export function importLab(path: string, warn: (message: string) => void): ImportedLab | undefined {
  const file = findLabFile(path);
  // A pipe can be read only once, and has no folder for a lab's other files.
  if (!statusOf(file)?.isFile()) return undefined;
  const folder = dirname(resolve(file));
  const isKathara = KATHARA_FILE.test(basename(file));
  if (!isKathara && !isContainerlab(file)) return undefined;
  const real = realpathSync(file);
  if (!isWithin(real, realpathSync(folder))) {
    warn(`${file}: this lab reads ${JSON.stringify(real)}, which is outside its folder.`);
  }
  return (isKathara ? convertKathara : convertContainerlab)(file, folder, warn);
}
