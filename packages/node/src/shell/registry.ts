/** From the first word of a line to a command. */
import { type FittedDevice, InputError, type Machine } from "@simlab/machine";
import { type Commands, type Module, type ShellCommand, sameName, withUsage } from "./command.ts";
import { moduleName, needsFirmware, ourTypeName } from "./device-names.ts";
import { whyUnsupported } from "./unsupported.ts";

export function deviceModule({ name, typeName, device }: FittedDevice, hostCommands: Commands = {}): Module {
  return { name: moduleName(typeName), aliases: [typeName, name], commands: { ...device.commands, ...hostCommands } };
}

/** Such as `ide:1`, for each module. */
export function moduleLabels(modules: readonly Module[]): string[] {
  return modules.map(({ name }, at) => `${name}:${modules.slice(0, at).filter((other) => other.name === name).length}`);
}

export function findModule(modules: readonly Module[], label: string): Module | undefined {
  const [, wanted, index = "0"] = /^(.*?)(?::(\d+))?$/s.exec(label) ?? [];
  const named = modules.filter(({ name }) => sameName(name, wanted));
  const matching = named.length
    ? named
    : modules.filter(({ aliases }) => aliases?.some((name) => sameName(name, wanted) || name === ourTypeName(wanted)));
  return matching[Number(index)];
}

export function findCommand(commands: Commands, wanted: string): [string, ShellCommand] | undefined {
  return Object.entries(commands).find(([name]) => sameName(name, wanted));
}

export interface Found {
  readonly module: Module;
  /** As the usage spells it. */
  readonly path: string;
  readonly command: ShellCommand;
}

/** `path` is `module[:n].command`. */
export function resolveCommand(modules: readonly Module[], path: string, machine: Machine | undefined): Found {
  const dot = path.indexOf(".");
  const [label, wanted] = [path.slice(0, dot), path.slice(dot + 1)];
  const module = findModule(modules, label);
  const found = module && findCommand(withUsage(module.commands), wanted);
  if (module && found) return { module, path: `${label}.${found[0]}`, command: found[1] };
  const kind = label.replace(/:\d+$/, "");
  const reason = whyUnsupported(module?.name ?? moduleName(ourTypeName(kind)), wanted);
  if (reason) throw new InputError(`${path} is not supported: ${reason}.`);
  if (module) throw new InputError(`${label} has no command "${wanted}". ${label}.usage lists those that it has.`);
  if (!machine) throw new InputError(`There is no device "${label}", since no machine is open. Use shell.open.`);
  const advice = needsFirmware(machine, kind)
    ? "Only one that starts from firmware has it."
    : "shell.modules lists those that it has.";
  throw new InputError(`This machine has no device "${label}". ${advice}`);
}

/** The ways to finish the first word of a line. */
export function completions(modules: readonly Module[], topLevel: Commands, start: string): string[] {
  const [label, rest] = start.split(".");
  const candidates =
    rest === undefined
      ? [...Object.keys(topLevel), ...moduleLabels(modules).map((name) => `${name.replace(/:0$/, "")}.`)]
      : Object.keys(withUsage(findModule(modules, label)?.commands ?? {})).map((name) => `${label}.${name}`);
  // What was typed keeps its case, since a terminal only appends.
  return candidates
    .filter((candidate) => sameName(candidate.slice(0, start.length), start))
    .map((candidate) => start + candidate.slice(start.length));
}
