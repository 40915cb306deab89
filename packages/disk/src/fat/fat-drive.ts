import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import type { WritableContents } from "../contents.ts";
import { DiskError, onHost } from "../disk-error.ts";
import { HostFile } from "../host-file.ts";
import { statusOf } from "../host-paths.ts";
import { Clusters } from "./clusters.ts";
import type { Entry } from "./entries.ts";
import { Folder } from "./folder.ts";

const DEEPEST_FOLDER = 128;
const WILDCARD = /[*?]/;

/** Called for each file that is copied. */
export type CopyListener = (from: string, to: string) => void;

function matcher(pattern: string, flags: string): (name: string) => boolean {
  // As in DOS, *.* also matches names without a dot.
  const escaped = (pattern === "*.*" ? "*" : pattern).replace(/[.+^${}()|[\]\\]/g, "\\$&");
  const expression = new RegExp(`^${escaped.replace(/\*+/g, ".*").replaceAll("?", ".")}$`, `s${flags}`);
  return (name) => expression.test(name);
}

const namesIn = (path: string): string[] => path.split(/[\\/]/).filter((name) => name !== "" && name !== ".");
const isHostFolder = (path: string): boolean => statusOf(path)?.isDirectory() ?? false;

/** Copies files between the host and a FAT32 volume, whose paths take either kind of slash. */
export class FatDrive {
  private readonly clusters: Clusters;
  private readonly root: Folder;

  constructor(
    disk: WritableContents,
    date: Date,
    private readonly onCopy: CopyListener = () => {},
  ) {
    this.clusters = new Clusters(disk);
    this.root = new Folder(this.clusters, date);
  }

  get freeBytes(): number {
    return this.clusters.freeBytes;
  }

  /** What a folder holds, or what matches the path's last name. */
  list(path: string): Entry[] {
    return this.select(path).entries;
  }

  importFile(hostPath: string, path: string): void {
    const names = namesIn(path);
    const last = /[\\/]$/.test(path) ? undefined : names.pop();
    const parent = this.makeFolders(names);
    if (last !== undefined && !parent.find(last)?.isFolder) this.copyIn(hostPath, parent, last);
    else this.copyIn(hostPath, last === undefined ? parent : parent.open(last), basename(hostPath));
  }

  importFolder(hostPath: string, path: string): void {
    const [folder, pattern] = isHostFolder(hostPath) ? [hostPath, "*"] : [dirname(hostPath), basename(hostPath)];
    const names = hostNames(folder).filter(matcher(pattern, ""));
    if (names.length === 0 && pattern !== "*") throw new DiskError(`Nothing on the host matches ${hostPath}.`);
    this.copyAllIn(folder, names, this.makeFolders(namesIn(path)), []);
  }

  exportFile(path: string, hostPath: string): void {
    const names = namesIn(path);
    const last = names.pop() ?? "";
    const folder = this.openFolders(names);
    const entry = folder.find(last);
    if (!entry || entry.isFolder) throw new DiskError(`The drive has no file ${path}.`);
    const isFolder = hostPath.endsWith("/") || isHostFolder(hostPath);
    this.copyOut(folder, entry, isFolder ? placeIn(hostPath, entry) : hostPath);
  }

  exportFolder(path: string, hostPath: string): void {
    const { folder, entries } = this.select(path);
    this.copyAllOut(folder, entries, hostPath, new Set([folder.cluster]), 0);
  }

  private openFolders(names: string[]): Folder {
    return names.reduce((folder, name) => folder.open(name), this.root);
  }

  private makeFolders(names: string[]): Folder {
    return names.reduce((folder, name) => folder.openOrMake(name), this.root);
  }

  private select(path: string): { folder: Folder; entries: Entry[] } {
    const names = namesIn(path);
    const last = names.pop() ?? "*";
    const parent = this.openFolders(names);
    if (parent.find(last)?.isFolder) {
      const folder = parent.open(last);
      return { folder, entries: folder.entries };
    }
    if (!WILDCARD.test(last) && !parent.find(last)) throw new DiskError(`The drive has no file or folder ${path}.`);
    const matches = matcher(last, "i");
    return { folder: parent, entries: parent.entries.filter(({ name }) => matches(name)) };
  }

  private copyIn(hostPath: string, folder: Folder, name: string): void {
    const file = HostFile.open(hostPath);
    try {
      folder.writeFile(name, file);
    } finally {
      file.close();
    }
    this.onCopy(hostPath, folder.path + name);
  }

  /** FAT has no links, so the host's are followed. */
  private copyAllIn(hostFolder: string, names: string[], folder: Folder, ancestors: string[]): void {
    const real = onHost(`open ${hostFolder}`, () => fs.realpathSync(hostFolder));
    if (ancestors.includes(real)) throw new DiskError(`${hostFolder} is a link to a folder that contains it.`);
    const seen = new Map<string, string>();
    for (const name of names) {
      const hostPath = join(hostFolder, name);
      const twin = seen.get(name.toUpperCase());
      if (twin) throw new DiskError(`FAT cannot hold both ${twin} and ${hostPath}, which differ only in case.`);
      seen.set(name.toUpperCase(), hostPath);
      if (!isHostFolder(hostPath)) this.copyIn(hostPath, folder, name);
      else this.copyAllIn(hostPath, hostNames(hostPath), folder.openOrMake(name), [...ancestors, real]);
    }
  }

  private copyOut(folder: Folder, entry: Entry, hostPath: string): void {
    HostFile.create(hostPath, (file) => folder.readFile(entry, (offset, data) => file.write(offset, data)));
    this.onCopy(folder.path + entry.name, hostPath);
  }

  private copyAllOut(folder: Folder, entries: Entry[], hostFolder: string, visited: Set<number>, depth: number): void {
    onHost(`make the folder ${hostFolder}`, () => fs.mkdirSync(hostFolder, { recursive: true }));
    for (const entry of entries) {
      if (!entry.isFolder) {
        this.copyOut(folder, entry, placeIn(hostFolder, entry));
        continue;
      }
      if (visited.has(entry.cluster) || depth >= DEEPEST_FOLDER) {
        throw new DiskError(`The drive's folders form a loop, or lie more than ${DEEPEST_FOLDER} deep.`);
      }
      const inner = folder.open(entry.name);
      this.copyAllOut(inner, inner.entries, placeIn(hostFolder, entry), visited.add(entry.cluster), depth + 1);
    }
  }
}

/** Sorted, so that the same files give the same volume on every host. */
function hostNames(folder: string): string[] {
  return onHost(`read the folder ${folder}`, () => fs.readdirSync(folder)).sort();
}

/** The guest chose the name, and it must not lead out of the folder that the user chose. */
function placeIn(hostFolder: string, { name }: Entry): string {
  if (/^\.{0,2}$|[\p{Cc}/\\]/u.test(name)) {
    throw new DiskError(`The drive has a file with the unusable name ${JSON.stringify(name)}.`);
  }
  const path = join(hostFolder, name);
  if (onHost(`open ${path}`, () => fs.lstatSync(path, { throwIfNoEntry: false }))?.isSymbolicLink()) {
    throw new DiskError(`Cannot write ${path}: it is a symbolic link.`);
  }
  return path;
}
