import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** A path inside the simlab package, whether this code runs from its source or from a bundle in dist/. */
export function installedPath(relative: string): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, "bsd"))) {
    if (dirname(folder) === folder) throw new Error("simlab's bsd/ folder is missing. Install simlab again.");
    folder = dirname(folder);
  }
  return join(folder, relative);
}
