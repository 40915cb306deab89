import { describe, it } from "vitest";
import { isInstalled, underCi } from "../../scripts/tools.js";

/**
 * A suite that needs these Debian packages, which must be rows of scripts/tools.js.
 * Without them it is skipped, under a name that says why. Under CI it fails instead.
 */
export function describeWith(tools: string[], name: string, suite: () => void): void {
  const missing = tools.filter((tool) => !isInstalled(tool)).join(", ");
  if (missing === "") {
    describe(name, suite);
  } else if (underCi) {
    it(name, () => {
      throw new Error(`not installed: ${missing}`);
    });
  } else {
    console.warn(`Skipping "${name}": it needs ${missing}`);
    describe.skip(`${name} (needs ${missing})`, suite);
  }
}
