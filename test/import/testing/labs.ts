import { join } from "node:path";
import { expect } from "vitest";
import { BadInput } from "../../../packages/lab/src/errors.ts";
import { loadLab } from "../../../packages/lab/src/file/load.ts";
import { temporaryFolder } from "../../testing/folders.ts";

/** Loads what is at `path` in `folder`. Paths in the warnings are made relative to the folder. */
export function loadFrom(folder: string, path = ".") {
  const warnings = [];
  const lab = loadLab(join(folder, path), (message) => warnings.push(message.replaceAll(`${folder}/`, "")));
  const machines = Object.fromEntries(
    lab.machines.map((machine) => [
      machine.name,
      {
        ...machine,
        commands: machine.start.map((command) => command.try),
        wiring: machine.nics.map(({ device, domain }) => `${device} ${domain}`),
        contents: Object.fromEntries(
          machine.files.map(({ path, source, text }) => [path, source?.replace(`${folder}/`, "") ?? { text }]),
        ),
      },
    ]),
  );
  return { lab, machines, warnings, said: warnings.join("\n"), folder };
}

export const load = (files) => loadFrom(temporaryFolder(files));

/** The message with which these files are refused. */
export function refusal(files): string {
  const folder = temporaryFolder(files);
  try {
    loadFrom(folder);
  } catch (error) {
    expect(error).toBeInstanceOf(BadInput);
    return error.message.replaceAll(`${folder}/`, "");
  }
  throw new Error("the lab was accepted");
}
