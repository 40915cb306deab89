import type { FittedDevice } from "./bsd/assemble.ts";
import { listChoices } from "./bsd/located-yaml.ts";
import { InputError } from "./input-error.ts";

/** Runs `device.command`, in any case. The device goes by its name, or by its type with `:n` for the n-th of them. */
export function runCommand(devices: readonly FittedDevice[], path: string, values: readonly string[]): string {
  const match = /^([^.:]+)(?::(\d+))?\.(.+)$/.exec(path.toLowerCase());
  if (!match) throw new InputError(`"${path}" is not a command. Write it like e1000.getMACAddress.`);
  const [, target, index = "0", wanted] = match;
  const owner = devices.filter(({ name, typeName }) => name.toLowerCase() === target || typeName === target)[
    Number(index)
  ];
  if (!owner) throw new InputError(`This machine has no device "${path.split(".")[0]}".`);
  const commands = owner.device.commands ?? {};
  const name = Object.keys(commands).find((candidate) => candidate.toLowerCase() === wanted);
  if (!name) {
    throw new InputError(`${target} has no command "${wanted}". It has: ${listChoices(Object.keys(commands))}.`);
  }
  const { parameters, summary, run } = commands[name];
  const repeats = parameters.at(-1)?.endsWith("...");
  if (repeats ? values.length < parameters.length : values.length !== parameters.length) {
    throw new InputError(`Usage: ${[`${target}.${name}`, ...parameters].join(" ")}\n${summary}`);
  }
  return run(...values);
}
