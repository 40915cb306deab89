import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { catalogue } from "@simlab/devices";
import { type DeviceType, type GroupFile, InputError, readGroupFile, withFileErrors } from "@simlab/machine";
import { sameName } from "../shell/command.ts";
import { ourTypeName } from "../shell/device-names.ts";
import { plugInType } from "./plug-in.ts";

/** All that can be added to a machine: the built-in types, plug-ins and groups. */
export class KnownDevices {
  readonly catalogue: Record<string, DeviceType> = { ...catalogue };
  readonly descriptions = new Map<string, string>();
  groups: GroupFile[] = [];

  /** Plug-ins come first, since groups may have them as children. */
  async loadFolder(folder: string): Promise<void> {
    const names = withFileErrors(`load devices from ${folder}`, () => readdirSync(folder)).sort();
    const files = (pattern: RegExp): string[] =>
      names.filter((name) => pattern.test(name)).map((name) => resolve(folder, name));
    for (const file of files(/\.[cm]?js$/)) await this.loadPlugIn(file);
    for (const file of files(/\.bsg$/i)) this.loadGroup(file);
  }

  /** It replaces a group of the same name. */
  loadGroup(file: string): GroupFile {
    const group = readGroupFile(file, this.catalogue);
    this.checkFree(group.name, file);
    this.groups = [...this.groups.filter(({ name }) => !sameName(name, group.name)), group];
    return group;
  }

  checkFree(name: string, file: string): void {
    if (this.typeName(name)) throw new InputError(`${file}: there is already a type of device named "${name}".`);
  }

  /** A type's name, or a group: by its name or by the path of its file. */
  find(name: string): string | GroupFile {
    const found = this.groups.find((group) => sameName(group.name, name)) ?? this.typeName(ourTypeName(name));
    if (found) return found;
    if (/\.bsg$/i.test(name)) return this.loadGroup(name);
    throw new InputError(`simlab has no model of "${name}". shell.knownDevices lists what it has.`);
  }

  private typeName(name: string): string | undefined {
    return Object.keys(this.catalogue).find((known) => sameName(known, name));
  }

  private async loadPlugIn(file: string): Promise<void> {
    const loaded = await import(pathToFileURL(file).href).catch((error: Error) => {
      throw new InputError(`Cannot load the plug-in ${file}: ${error.message}`);
    });
    const { name, description, type } = plugInType(loaded.default, file);
    this.checkFree(name, file);
    this.catalogue[name] = type;
    this.descriptions.set(name, description);
  }
}
