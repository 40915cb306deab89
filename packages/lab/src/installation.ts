import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const GUEST_FOLDER = "packages/lab/guest";

/** The folder of the simlab package, whether this code runs from its source or from a bundle. */
export function installationFolder(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, GUEST_FOLDER))) {
    if (dirname(folder) === folder) throw new Error(`simlab is not completely installed: ${GUEST_FOLDER} is missing`);
    folder = dirname(folder);
  }
  return folder;
}

/** The scripts and settings that go into the built-in image. */
export const guestFolder = (): string => join(installationFolder(), GUEST_FOLDER);
