/** Where commands that belong to no device join the shell. After a change, `npm run reference` updates the docs. */
import { inspection } from "../debugger/extension.ts";
import { gdbCommands } from "../gdb/server.ts";
import { logCommands } from "../observe/log-commands.ts";
import type { Commands, Module } from "./command.ts";
import { machineCommands } from "./machine-commands.ts";
import { runCommands } from "./run-commands.ts";
import type { Shell } from "./shell.ts";
import type { Target } from "./target.ts";

/** Pseudo-devices of one machine, such as `debug`, or a `cpu` for each processor. */
export interface Extension {
  /** The machine is on by the time that one of their commands runs. */
  readonly modules: readonly Module[];
  /** The machine is being closed or replaced. */
  close?(): void;
}

/** Each is called once for a machine, when the shell first looks at it, and should leave it as it is until used. */
export const EXTENSIONS: readonly ((target: Target, shell: Shell) => Extension)[] = [inspection];

/** Each adds to `shell.*`, once for a shell. These commands outlast machines, and find theirs as `shell.target`. */
export const SHELL_COMMANDS: readonly ((shell: Shell) => Commands)[] = [
  runCommands,
  machineCommands,
  logCommands,
  gdbCommands,
];
