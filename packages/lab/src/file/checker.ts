import { accessSync, constants, statSync } from "node:fs";
import { resolve } from "node:path";
import { type Path, type Problems, quoted, suggestion } from "@simlab/input";
import { systemCause } from "../errors.ts";

/** Checks the names and paths that a lab file refers to. */
export class Checker {
  constructor(
    readonly problems: Problems,
    private readonly folder: string,
    readonly warn: (message: string) => void,
  ) {}

  /** `user` is who refers to it, such as `machine "client"`. */
  reference(at: Path, user: string, kind: string, name: string, defined: string[]): void {
    if (defined.includes(name)) return;
    const listing = defined.length === 0 ? `The lab has no ${kind}s.` : `The ${kind}s are ${listOf(defined)}.`;
    const advice = suggestion(name, defined) || ` ${listing}`;
    this.problems.at(at, `${user} uses ${kind} ${quoted(name)}, which is not defined.${advice}`);
  }

  /** Returns the absolute path. */
  hostPath(at: Path, given: string, kind: "file" | "folder" | "file or folder"): string {
    const path = resolve(this.folder, given);
    try {
      accessSync(path, constants.R_OK);
      const status = statSync(path);
      const fits = (status.isFile() && kind !== "folder") || (status.isDirectory() && kind !== "file");
      if (!fits) this.problems.at(at, `${quoted(given)} is not a ${kind}.`);
    } catch (error) {
      const advice = `Paths are relative to the lab file, so this is ${path}.`;
      this.problems.at(at, `cannot read ${quoted(given)}: ${systemCause(error)}. ${advice}`);
    }
    return path;
  }
}

function listOf(names: string[]): string {
  return names.length > 10 ? `${names.slice(0, 10).join(", ")} and others` : names.join(", ");
}
