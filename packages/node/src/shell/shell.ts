import { readText, type TextRules } from "@simlab/input";
import { type FittedDevice, InputError } from "@simlab/machine";
import { Failure, isExpected } from "../cli/exit-status.ts";
import { acceptsCount, type Commands, command, type Module, synopsis, usageTable, withUsage } from "./command.ts";
import { EXTENSIONS, type Extension, SHELL_COMMANDS } from "./extensions.ts";
import { completions, deviceModule, findCommand, resolveCommand } from "./registry.ts";
import type { Target } from "./target.ts";
import { splitWords } from "./words.ts";

const DEEPEST_SCRIPT = 32;
const SCRIPT_RULES: TextRules = {
  mostMebibytes: 16,
  blankComments: (text) => text.replace(/^[ \t]*#.*/gm, (comment) => " ".repeat(comment.length)),
};

/** The place for a machine. What is set here outlasts the machines that are opened in it. */
export interface Seat {
  readonly target: Target | undefined;
  /** How long `go` runs. 0 is no limit. */
  runTicks: number;
  /** Turns on a machine that has never been on. */
  prepare?(): void;
  /** What the host's end of a device's cable adds to its commands. */
  cableCommands?(device: FittedDevice): Commands;
}

/** Whose machines the shell commands: its own, or one of a lab's. */
export interface ShellHost {
  readonly current: Seat;
  /** Added to `shell.*`, and to the commands that have no module. */
  readonly shellCommands?: Commands;
  readonly topLevel?: Commands;
  /** Once true, no script goes on. */
  readonly ended?: boolean;
}

/** Takes a command's output, which has no final newline. */
export type Print = (text: string) => void;

/** Runs lines of automation commands. */
export class Shell {
  private readonly ownModule: Module;
  private readonly extensions = new WeakMap<Target, Extension[]>();

  constructor(readonly host: ShellHost) {
    const groups = [...SHELL_COMMANDS.map((group) => group(this)), host.shellCommands];
    this.ownModule = { name: "shell", commands: Object.assign({}, ...groups) };
  }

  /** The current machine, turned on if it has never been. */
  get target(): Target {
    const { current } = this.host;
    if (!current.target) throw new InputError("No machine is open. Use shell.open or shell.new.");
    current.prepare?.();
    return current.target;
  }

  modules(): Module[] {
    const { current } = this.host;
    const devices = current.target?.machine.devices ?? [];
    const cabled = devices.map((device) => deviceModule(device, current.cableCommands?.(device)));
    return [this.ownModule, ...this.pseudoDevices(), ...cabled];
  }

  extensionsOf(target: Target): readonly Extension[] {
    const extensions = this.extensions.get(target) ?? EXTENSIONS.map((extend) => extend(target, this));
    this.extensions.set(target, extensions);
    return extensions;
  }

  /** For the host, when it is done with a machine. */
  release(target: Target): void {
    for (const extension of this.extensions.get(target) ?? []) extension.close?.();
    this.extensions.delete(target);
  }

  /** Gives all that the line prints, with no final newline. */
  async capture(line: string): Promise<string> {
    const printed: string[] = [];
    await this.execute(line, (text) => printed.push(text));
    return printed.join("\n");
  }

  async execute(line: string, print: Print, depth = 0): Promise<void> {
    const words = splitWords(line);
    const output = words.length ? await this.run(words, this.topLevel(print, depth), line) : "";
    if (output) print(output.replace(/\n$/, ""));
  }

  /** Ends at the first error, whose message then starts with the file and line. */
  async runScript(file: string, print: Print, depth = 0): Promise<void> {
    if (depth >= DEEPEST_SCRIPT) throw new InputError(`Scripts are nested ${depth} deep. Does ${file} run itself?`);
    for (const [index, line] of readText(file, SCRIPT_RULES).split("\n").entries()) {
      if (this.host.ended) return;
      await this.execute(line, print, depth + 1).catch((error: unknown) => {
        throw locate(error, `${file}:${index + 1}`);
      });
    }
  }

  /** `line` is what the words were split from. */
  async run([path, ...values]: readonly string[], topLevel: Commands = {}, line?: string): Promise<string> {
    const { current } = this.host;
    const plain = findCommand(topLevel, path);
    const found = plain
      ? { module: this.ownModule, path: plain[0], command: plain[1] }
      : resolveCommand(this.modules(), path.includes(".") ? path : `shell.${path}`, current.target?.machine);
    if (!acceptsCount(found.command, values.length)) {
      throw new InputError(`Usage: ${synopsis(found.path, found.command)}\n${found.command.summary}`);
    }
    if (this.pseudoDevices().includes(found.module)) current.prepare?.();
    current.target?.touch();
    const quoted = found.command.keepsQuotes && values.length > 1 && line ? splitWords(line, true).slice(1) : values;
    return String((await found.command.run(...quoted)) ?? "");
  }

  complete(start: string): string[] {
    return completions(
      this.modules(),
      this.topLevel(() => {}),
      start,
    );
  }

  /** The commands that have no module. */
  topLevel(print: Print, depth = 0): Commands {
    const help = command([], "Lists these commands.", () => `${usageTable(Object.entries(commands))}\n\n${HINT}`);
    const commands: Commands = {
      exec: command(["FILE"], "Runs a script.", (file) => this.runScript(file, print, depth)),
      usage: { ...withUsage(this.ownModule.commands).usage, summary: "The same as shell.usage." },
      ...this.host.topLevel,
      help,
      "?": { ...help, summary: "The same as help." },
    };
    return commands;
  }

  private pseudoDevices(): Module[] {
    const { target } = this.host.current;
    return target ? this.extensionsOf(target).flatMap(({ modules }) => modules) : [];
  }
}

const HINT = "Other commands are DEVICE[:N].COMMAND. shell.modules lists the devices, and DEVICE.usage their commands.";

const located = new WeakSet<Error>();

/** Says where a user's mistake is, unless a script further in has said so. */
export function locate(error: unknown, place: string): unknown {
  if (!(error instanceof Error) || !isExpected(error) || located.has(error)) return error;
  const placed = new (error instanceof InputError ? InputError : Failure)(`${place}: ${error.message}`);
  located.add(placed);
  return placed;
}
