/** Like a device's command, but it may take time and may print nothing. */
export interface ShellCommand {
  /** As the usage shows them. `[NAME]` may be left out, and a last one with `...` may repeat. */
  readonly parameters: readonly string[];
  readonly summary: string;
  /** Its values are a line in another language, in which quotes have a meaning, unless all of it is quoted. */
  readonly keepsQuotes?: boolean;
  /** Gives, or promises, what to print. A user's mistake is an `InputError`. */
  run(...values: string[]): unknown;
}

/** By name, in the order of the usage. Users may write a name in any case. */
export type Commands = Readonly<Record<string, ShellCommand>>;

/** What stands before the dot in `e1000:1.getMACAddress`. */
export interface Module {
  /** Modules of one name are numbered from 0. */
  readonly name: string;
  /** Such as the device's name in the BSD file. */
  readonly aliases?: readonly string[];
  readonly commands: Commands;
}

export function command(parameters: readonly string[], summary: string, run: ShellCommand["run"]): ShellCommand {
  return { parameters, summary, run };
}

export function acceptsCount({ parameters }: ShellCommand, count: number): boolean {
  const required = parameters.filter((parameter) => !parameter.startsWith("[")).length;
  return count >= required && (count <= parameters.length || /\.\.\.\]?$/.test(parameters.at(-1) ?? ""));
}

export function synopsis(name: string, { parameters }: ShellCommand): string {
  return [name, ...parameters].join(" ");
}

const WIDEST_SYNOPSIS = 44;

export function usageTable(entries: readonly [string, ShellCommand][]): string {
  const synopses = entries.map(([name, entry]) => synopsis(name, entry));
  const width = Math.min(Math.max(...synopses.map(({ length }) => length)), WIDEST_SYNOPSIS);
  return entries.map(([, { summary }], index) => `${synopses[index].padEnd(width)}  ${summary}`).join("\n");
}

export function withUsage(commands: Commands): Commands {
  const all: Commands = {
    ...commands,
    usage: command([], "Lists these commands.", () => usageTable(Object.entries(all))),
    ausage: command([], "Lists them in alphabetical order.", () =>
      usageTable(Object.entries(all).sort(([first], [second]) => first.localeCompare(second, "en"))),
    ),
  };
  return all;
}

export const sameName = (first: string, second: string): boolean => first.toLowerCase() === second.toLowerCase();
