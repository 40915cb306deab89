import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { BadInput } from "../errors.ts";

/** What `simlab init` writes into a folder. */
export const USUAL_FILE = "lab.yaml";
export const KATHARA_FILE = /^lab\.conf$/i;
export const CONTAINERLAB_FILE = /[.-]clab\.ya?ml$/i;

/** The file that a path stands for. In a folder an imported lab comes first, as lab.yaml may be what was made of it. */
export function findLabFile(path: string): string {
  if (!existsSync(path) || !statSync(path).isDirectory()) return path;
  const names = readdirSync(path).sort();
  const found = [
    names.filter((name) => KATHARA_FILE.test(name)),
    names.filter((name) => CONTAINERLAB_FILE.test(name)),
    names.filter((name) => name === USUAL_FILE),
  ].find(({ length }) => length > 0);
  if (found?.length !== 1) {
    const cause = found ? `several labs: ${found.join(", ")}` : `no ${USUAL_FILE}, no *.clab.yml and no lab.conf`;
    throw new BadInput(`${path}: this folder has ${cause}. Name the lab's file.`);
  }
  const file = join(path, found[0]);
  if (!existsSync(file) || !statSync(file).isFile()) throw new BadInput(`${file}: it is not a file.`);
  return file;
}
