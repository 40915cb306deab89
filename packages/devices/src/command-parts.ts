import { DiskError } from "@simlab/disk";
import { type Command, InputError } from "@simlab/machine";

export type Commands = Record<string, Command>;

export function asInputError<T>(operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    throw error instanceof DiskError ? new InputError(error.message) : error;
  }
}

/** A command that may print nothing, and whose faults in images are the user's to see. */
export function command(parameters: string[], summary: string, run: (...values: string[]) => unknown): Command {
  return { parameters, summary, run: (...values) => String(asInputError(() => run(...values)) ?? "") };
}

export function choose<Value>(word: string, choices: Readonly<Record<string, Value>>): Value {
  if (Object.hasOwn(choices, word.toLowerCase())) return choices[word.toLowerCase()];
  throw new InputError(`Expected one of ${Object.keys(choices).join(", ")}, not "${word}".`);
}

export const SWITCH = "off|on|0|1";
export const parseSwitch = (word: string): boolean => choose(word, { off: false, on: true, 0: false, 1: true });
export const describeSwitch = (on: boolean): string => (on ? "enabled" : "disabled");

export function parseWhole(word: string, least: number, most: number, what: string): number {
  if (/^\d+$/.test(word) && Number(word) >= least && Number(word) <= most) return Number(word);
  throw new InputError(`${what} must be a whole number from ${least} to ${most}, not "${word}".`);
}

/** The commands of two drives as one set, whose first argument picks the drive by name or by number. */
export function forEitherDrive(names: readonly [string, string], drives: readonly Commands[]): Commands {
  const choices = { [names[0]]: drives[0], [names[1]]: drives[1], 0: drives[0], 1: drives[1] };
  return Object.fromEntries(
    Object.entries(drives[0]).map(([name, { parameters, summary }]): [string, Command] => [
      name,
      {
        parameters: [`${names.join("|")}|0|1`, ...parameters],
        summary,
        run: (drive, ...values) => choose(drive, choices)[name].run(...values),
      },
    ]),
  );
}

export function parseHex(word: string, most: number, what: string): number {
  if (/^(0x)?[0-9a-f]+$/i.test(word) && Number.parseInt(word, 16) <= most) return Number.parseInt(word, 16);
  throw new InputError(`${what} must be a hex number up to ${most.toString(16).toUpperCase()}, not "${word}".`);
}

export const hexByte = (byte: number): string => byte.toString(16).toUpperCase().padStart(2, "0");
