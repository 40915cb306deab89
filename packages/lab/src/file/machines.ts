import { readdirSync } from "node:fs";
import type { Path } from "@simlab/input";
import { defaultBootOrder, installedPath, type Media } from "@simlab/node";
import type { GuestFile, Machine } from "../lab.ts";
import type { Checker } from "./checker.ts";
import { NicBuilder } from "./nics.ts";
import { type LabConfig, MAXIMUM_MACHINES, type MachineConfig } from "./schema.ts";

/** One entry of `machines`, seen together with the lab's `defaults`. */
class Definition {
  readonly config: MachineConfig;

  constructor(
    readonly name: string,
    readonly own: MachineConfig,
    defaults: MachineConfig,
  ) {
    // A machine's own choice of system replaces the default one, however that was made.
    const { image, kernel, initrd, boot, ...rest } = defaults;
    const system =
      own.image || own.boot ? {} : own.kernel || own.initrd ? { kernel, initrd } : { image, kernel, initrd, boot };
    const merged = {
      files: { ...defaults.files, ...own.files },
      env: { ...defaults.env, ...own.env },
      sysctls: { ...defaults.sysctls, ...own.sysctls },
    };
    this.config = { ...rest, ...system, ...own, ...merged };
  }

  names(): string[] {
    const { count } = this.config;
    return count === undefined ? [this.name] : Array.from({ length: count }, (_, index) => this.name + (index + 1));
  }

  /** Where the value of `key` was written. */
  at(key: keyof MachineConfig): Path {
    return key in this.own ? ["machines", this.name, key] : ["defaults", key];
  }

  fileAt(path: string): Path {
    return [...(this.own.files?.[path] === undefined ? ["defaults"] : ["machines", this.name]), "files", path];
  }
}

function platform(bsd: string, at: Path, machine: string, checker: Checker): string {
  if (/[/.]/.test(bsd)) return checker.hostPath(at, bsd, "file");
  const names = readdirSync(installedPath("bsd")).map((file) => file.replace(/\.bsd$/, ""));
  checker.reference(at, `machine "${machine}"`, "platform", bsd, names);
  return bsd;
}

function media(definition: Definition, checker: Checker): Media {
  return Object.fromEntries(
    (["disk", "sata", "cdrom", "floppy", "jumpdrive"] as const).flatMap((key) => {
      const given = definition.config[key];
      const kind = key === "jumpdrive" ? "file or folder" : "file";
      return given === undefined ? [] : [[key, checker.hostPath(definition.at(key), given, kind)]];
    }),
  );
}

/** A machine starts from firmware if it has `boot`, or has a drive to boot from and names no other system. */
function bootOrder(definition: Definition, checker: Checker): string | undefined {
  const { config, own } = definition;
  const hasSystem = config.image || config.kernel || config.initrd;
  const hasDrive = config.disk || config.sata || config.cdrom || config.floppy;
  const order = config.boot ?? (hasDrive && !hasSystem ? defaultBootOrder(config) : undefined);
  if (order === undefined) return undefined;
  const advice = config.boot ? 'Remove it or "boot".' : 'Remove it, or add "image: linux".';
  for (const key of ["image", "kernel", "initrd", "append", "packages", "modules", "files"] as const) {
    if (own[key] === undefined) continue;
    checker.problems.atKey(definition.at(key), `"${key}" is not for a machine that boots through firmware. ${advice}`);
  }
  return order;
}

/** What all the machines of one definition share. */
function sharedParts(definition: Definition, checker: Checker): Omit<Machine, "name" | "nics"> {
  const { image, kernel, initrd, append, bsd, memory, cpus, packages = [], files = {}, start = [] } = definition.config;
  if (image && (kernel || initrd)) {
    checker.problems.atKey(definition.at("image"), '"kernel" and "initrd" stand in place of "image". Remove it.');
  }
  const originsOf = (key: "packages" | "modules"): Record<string, string> =>
    Object.fromEntries(
      (definition.config[key] ?? []).map((name, index) => [
        name,
        checker.problems.originOf([...definition.at(key), index]),
      ]),
    );
  return {
    kernel: kernel && checker.hostPath(definition.at("kernel"), kernel, "file"),
    initrd: initrd && checker.hostPath(definition.at("initrd"), initrd, "file"),
    media: media(definition, checker),
    boot: bootOrder(definition, checker),
    bsd: bsd && platform(bsd, definition.at("bsd"), definition.name, checker),
    files: Object.entries(files).map(([path, content]): GuestFile => {
      const at = definition.fileAt(path);
      const isText = typeof content !== "string";
      const isFolderPath = path.endsWith("/");
      if (!isText) return { path, source: checker.hostPath(at, content, isFolderPath ? "folder" : "file or folder") };
      if (isFolderPath) checker.problems.atKey(at, 'a path that ends in "/" is a folder. Add the name of the file.');
      return { path, text: content.text };
    }),
    append,
    memory,
    cpus,
    packages,
    modules: definition.config.modules,
    env: definition.config.env,
    sysctls: definition.config.sysctls,
    start,
    origins: {
      memory: checker.problems.originOf(definition.at("memory")),
      packages: originsOf("packages"),
      modules: originsOf("modules"),
    },
  };
}

export function buildMachines(config: LabConfig, checker: Checker): Machine[] {
  const { problems } = checker;
  const definitions = Object.entries(config.machines).map(
    ([name, own]) => new Definition(name, own, config.defaults ?? {}),
  );
  const total = definitions.reduce((sum, definition) => sum + (definition.config.count ?? 1), 0);
  if (total === 0 || total > MAXIMUM_MACHINES) {
    problems.atKey(["machines"], `a lab has from 1 to ${MAXIMUM_MACHINES} machines, and this one has ${total}.`);
    throw problems.error();
  }
  const builder = new NicBuilder(config.domains ?? {}, checker);
  // Host names ignore case, and so do some file systems.
  const makers = new Map<string, string>();
  return definitions.flatMap((definition) => {
    const shared = sharedParts(definition, checker);
    return definition.names().flatMap((name) => {
      const maker = makers.get(name.toLowerCase());
      if (maker !== undefined) {
        const message = `"${maker}" and "${definition.name}" both make a machine named "${name}". Rename one.`;
        problems.atKey(["machines", definition.name], message);
        return [];
      }
      makers.set(name.toLowerCase(), definition.name);
      const { nics = [] } = definition.config;
      const built = nics.map((nic, index) => builder.build(name, index, nic, [...definition.at("nics"), index]));
      return [{ ...shared, name, nics: built }];
    });
  });
}
