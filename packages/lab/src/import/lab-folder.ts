import { type Dirent, existsSync, readdirSync, readFileSync, realpathSync, type Stats, statSync } from "node:fs";
import { join, sep } from "node:path";
import { quoted, systemCause } from "@simlab/input";
import { MEBIBYTE } from "../file/values.ts";
import type { Notes } from "./notes.ts";

/** A guest keeps its files in RAM. */
const MOST_MEBIBYTES = 256;
const MOST_FILES = 10_000;
const LONGEST_SCRIPT = 256 * 1024;

/** A container shares these with its host's kernel and daemons. A PC has its own. */
const HOST_SYSTEM = /^\/($|(dev|proc|sys|boot|run|var\/run|var\/lib\/docker|(usr\/)?lib\/modules)(\/|$))/;

export const isWithin = (path: string, folder: string): boolean => `${path}${sep}`.startsWith(join(folder, sep));

export function statusOf(path: string): Stats | undefined {
  return existsSync(path) ? statSync(path) : undefined;
}

export interface HostFile {
  path: string;
  /** From the top of the walk, with "/" in front. Empty for the top itself. */
  inner: string;
}

/** An imported lab's folder. Every host path that the lab names is admitted here before anything reads it. */
export class LabFolder {
  private readonly real: string;

  constructor(
    readonly path: string,
    private readonly notes: Notes,
  ) {
    this.real = realpathSync(path);
  }

  /** Whether `path` may be read. If it lies outside the folder, be it through a link, the user has been told. */
  admit(at: number, path: string): boolean {
    const name = quoted(isWithin(path, this.path) ? path.slice(this.path.length + 1) : path);
    const refuse = (reason: string): false => this.notes.add(at, `${name} is not carried over: ${reason}.`) ?? false;
    const systemReason = "it is part of the host's running system, and a machine has its own";
    if (!isWithin(path, this.path) && HOST_SYSTEM.test(path) && !statusOf(path)?.isFile()) return refuse(systemReason);
    if (!existsSync(path)) return refuse("there is no such file on this host");
    const real = realpathSync(path);
    const status = statSync(real);
    if (!status.isFile() && !status.isDirectory()) return refuse("it is neither a file nor a folder");
    if (isWithin(real, this.real)) return true;
    if (status.isFile() ? /^\/(proc|sys)\//.test(real) : HOST_SYSTEM.test(real)) return refuse(systemReason);
    this.notes.sayNow(at, `this lab reads ${JSON.stringify(real)}, which is outside its folder.`);
    return true;
  }

  /**
   * The files at or below an admitted path, and the folders that are empty. A link below it is followed only if
   * `followLinks`, and is left out of the list otherwise. Undefined, with a note, if it cannot be copied.
   */
  walk(at: number, top: string, { followLinks = false } = {}): HostFile[] | undefined {
    const found: HostFile[] = [];
    let [bytes, count] = [0, 0];
    const visit = (path: string, inner: string, parents: string[]): void => {
      const status = statSync(path);
      bytes += status.isFile() ? status.size : 0;
      if (++count > MOST_FILES) throw new Error(`it has more than ${MOST_FILES} files`);
      if (bytes > MOST_MEBIBYTES * MEBIBYTE) throw new Error(`it is larger than ${MOST_MEBIBYTES} MiB`);
      if (!status.isFile() && !status.isDirectory()) throw new Error(`${quoted(inner)} in it is a socket or a device`);
      const children: Dirent[] = status.isFile() ? [] : readdirSync(path, { withFileTypes: true });
      if (children.length === 0) return void found.push({ path, inner });
      const real = realpathSync(path);
      if (parents.includes(real)) throw new Error(`the link ${quoted(inner)} in it leads round in a circle`);
      for (const child of children.sort((first, second) => (first.name < second.name ? -1 : 1))) {
        const childPath = join(path, child.name);
        if (child.isSymbolicLink() && !(followLinks && this.admit(at, childPath))) continue;
        visit(childPath, `${inner}/${child.name}`, [...parents, real]);
      }
    };
    try {
      visit(top, "", []);
      return found;
    } catch (error) {
      return this.notes.add(at, `${quoted(top)} is not carried over: ${systemCause(error)}.`);
    }
  }
}

/** The bytes of a file that is short enough to be a script or a configuration. */
export function shortFile(path: string): Buffer | undefined {
  try {
    const status = statSync(path);
    return status.isFile() && status.size <= LONGEST_SCRIPT ? readFileSync(path) : undefined;
  } catch {
    // The lab's own check names a file that cannot be read.
    return undefined;
  }
}

export const isScript = (path: string, text: string): boolean => text.startsWith("#!") || /\.(ba)?sh$/.test(path);
