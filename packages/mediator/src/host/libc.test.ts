import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { KOFFI_VERSION } from "./libc.ts";

it("advises the one release of koffi that package.json allows", () => {
  expect(JSON.parse(readFileSync("package.json", "utf8")).optionalDependencies.koffi).toBe(KOFFI_VERSION);
});
