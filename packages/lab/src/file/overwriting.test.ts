import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "../../../../test/testing/folders.ts";
import { overwritesLab } from "./overwriting.ts";

it.each([
  ["lab.yaml", "lab.yaml", true],
  ["link", "lab.yaml", true],
  ["lab.yaml", ".", true],
  ["old.xml", ".", false],
  ["new.xml", "lab.yaml", false],
])("writing %s destroys the lab at %s: %s", (out, lab, expected) => {
  const folder = temporaryFolder({ "lab.yaml": "", "old.xml": "" });
  symlinkSync("lab.yaml", join(folder, "link"));
  expect(overwritesLab(join(folder, out), join(folder, lab))).toBe(expected);
});
