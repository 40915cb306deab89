import { posix } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Problems, quoted } from "@simlab/input";
import type { z } from "zod";
import { type LabConfig, labSchema, MAXIMUM_MACHINES } from "../file/schema.ts";
import { MachineDraft } from "./draft.ts";
import { LabFolder } from "./lab-folder.ts";
import { memoryOf } from "./memory.ts";
import { Names, safeName } from "./names.ts";
import { Notes } from "./notes.ts";
import { sharePackages } from "./programs.ts";

const LONGEST_NAME = 60;

export type LabDocument = z.input<typeof labSchema>;
export type MachineDocument = LabDocument["machines"][string];
type DomainDocument = { hub?: true; gateway?: { ip: string } };

export interface ImportedLab {
  /** The file that it came from, and that file's folder. */
  file: string;
  folder: string;
  /** As a lab file would have it. Host paths are absolute. */
  document: LabDocument;
  value: LabConfig;
  /** Knows where in the imported file each part of `value` came from. */
  problems: Problems;
  notes: string[];
}

const recordOf = <Value>(map: Map<string, Value>): Record<string, Value> | undefined =>
  map.size > 0 ? Object.fromEntries(map) : undefined;

const listOf = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);

/** Takes out of the machines what they all share, and the importer's scripts, which would crowd out the lab. */
function takeDefaults(machines: MachineDraft[]): MachineDocument | undefined {
  const take = <Value>(mapOf: (machine: MachineDraft) => Map<string, Value>, mayGoFirst = (_key: string) => true) => {
    const maps = machines.map(mapOf);
    const isShared = ([key, value]: [string, Value]): boolean =>
      maps.length > 1 && maps.every((map) => isDeepStrictEqual(map.get(key), value)) && mayGoFirst(key);
    const shared = new Map([...maps[0]].filter(isShared));
    for (const map of maps) for (const key of shared.keys()) map.delete(key);
    return recordOf(shared);
  };
  // Defaults are unpacked first, so a machine's own folder would cover them.
  const isUncovered = (path: string): boolean => {
    const parent = posix.dirname(path);
    return parent === path || (machines.every(({ files }) => !files.has(parent)) && isUncovered(parent));
  };
  const files = take(({ files }) => files, isUncovered);
  const standIns = machines.flatMap(({ standIns }) => [...standIns]).filter(([path]) => !files?.[path]);
  const [{ packages: first }] = machines;
  const isOneSet = machines.length > 1 && machines.every(({ packages }) => isDeepStrictEqual(packages, first));
  const defaults = {
    packages: isOneSet ? listOf([...first].sort()) : undefined,
    env: take(({ env }) => env),
    sysctls: take(({ sysctls }) => sysctls),
    files: recordOf(
      new Map([...Object.entries(files ?? {}), ...standIns.map(([path, text]) => [path, { text }] as const)]),
    ),
  };
  if (isOneSet) for (const { packages } of machines) packages.clear();
  return Object.values(defaults).some(Boolean) ? defaults : undefined;
}

function documentOf({ packages, nics, env, sysctls, files, start }: MachineDraft, memory?: string): MachineDocument {
  return {
    memory,
    packages: listOf([...packages].sort()),
    nics: listOf(nics.map(({ nic }) => nic)),
    env: recordOf(env),
    sysctls: recordOf(sysctls),
    // A folder comes before what is laid over it.
    files: recordOf(new Map([...files].sort(([first], [second]) => (first < second ? -1 : 1)))),
    // Neither containerlab nor Kathara gives up when a command fails.
    start: listOf(start.map((command) => ({ try: command }))),
  };
}

/** A lab file in the making. */
export class Conversion {
  readonly notes: Notes;
  readonly folder: LabFolder;
  readonly domains = new Map<string, DomainDocument>();
  readonly machines: MachineDraft[] = [];
  private readonly machineNames = new Names(LONGEST_NAME, "node");
  private readonly domainNames = new Names(LONGEST_NAME, "link");

  constructor(
    private readonly file: string,
    text: string,
    folder: string,
    warn: (message: string) => void,
  ) {
    this.notes = new Notes(file, text, warn);
    this.folder = new LabFolder(folder, this.notes);
  }

  addMachine(at: number, wanted: string): MachineDraft {
    if (this.machines.length === MAXIMUM_MACHINES) {
      this.notes.fault(at, `a lab has up to ${MAXIMUM_MACHINES} machines, and this is one more.`);
      throw this.notes.problems.error();
    }
    const name = this.machineNames.take(wanted);
    if (name !== wanted) this.notes.add(at, `${quoted(wanted)} becomes the machine ${name}.`);
    const machine = new MachineDraft(name, at, this.notes);
    this.machines.push(machine);
    return machine;
  }

  /** Returns the name that it got. */
  addDomain(wanted: string, settings: DomainDocument = {}): string {
    const name = this.domainNames.take(wanted);
    this.domains.set(name, settings);
    return name;
  }

  finish(wanted: string): ImportedLab {
    const { file, machines } = this;
    const { problems } = this.notes;
    problems.throwIfAny();
    const name = safeName(wanted, LONGEST_NAME, "lab");
    if (name !== wanted) this.notes.add(0, `the lab ${quoted(wanted)} gets the name ${name}.`);
    sharePackages(machines);
    const memories = machines.map((machine) => memoryOf(machine, this.notes));
    const notes = this.notes.sayAll();
    if (machines.length === 0) this.notes.fault(0, "nothing in this lab can become a simulated machine.");
    problems.throwIfAny();
    for (const { name, at, nics } of machines) {
      nics.sort((first, second) => first.nic.name.localeCompare(second.nic.name, "en", { numeric: true }));
      problems.place(["machines", name], at, at);
      for (const [index, nic] of nics.entries()) problems.place(["machines", name, "nics", index], nic.at, nic.at);
    }
    const document: LabDocument = JSON.parse(
      JSON.stringify({
        name,
        defaults: takeDefaults(machines),
        domains: recordOf(this.domains),
        machines: Object.fromEntries(
          machines.map((machine, index) => [machine.name, documentOf(machine, memories[index])]),
        ),
      }),
    );
    const { data, error } = labSchema.safeParse(document);
    if (data) return { file, folder: this.folder.path, document, value: data, problems, notes };
    for (const { path, message } of error.issues) problems.at(path, `${message}.`);
    throw problems.error();
  }
}
