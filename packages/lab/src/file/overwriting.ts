import { existsSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { CONTAINERLAB_FILE, KATHARA_FILE, USUAL_FILE } from "./find.ts";

/** Whether both paths lead to one file that exists, be it through links. */
function isSameFile(...paths: [string, string]): boolean {
  if (!paths.every((path) => existsSync(path))) return false;
  const [first, second] = paths.map((path) => statSync(path));
  return first.ino === second.ino && first.dev === second.dev;
}

/** Whether writing to `out` would destroy the lab that was named by its file or its folder. */
export function overwritesLab(out: string, lab: string): boolean {
  const name = basename(out);
  const isLabsName = name === USUAL_FILE || KATHARA_FILE.test(name) || CONTAINERLAB_FILE.test(name);
  return isSameFile(out, lab) || (isLabsName && isSameFile(out, join(lab, name)));
}
