import { existsSync, statSync } from "node:fs";

/** Whether both paths lead to one file that exists, be it through links. */
export function isSameFile(...paths: [string, string]): boolean {
  if (!paths.every((path) => existsSync(path))) return false;
  const [first, second] = paths.map((path) => statSync(path));
  return first.ino === second.ino && first.dev === second.dev;
}
