import { CommanderError } from "commander";
import { runDaemon, runPrivate } from "./cli/daemon.ts";
import { commandLine, type Flags } from "./cli/flags.ts";
import { UsageError } from "./cli/usage-error.ts";
import { PRIVATE_FLAG } from "./control/messages.ts";
import { describeAdapters } from "./uplink/adapters.ts";

const Exit = { success: 0, failure: 1, usage: 2 };

async function runCommand(flags: Flags): Promise<void> {
  if (flags.list) await new Promise((written) => process.stdout.write(describeAdapters(), written));
  else await runDaemon(flags);
}

async function main(): Promise<number> {
  try {
    if (process.argv[2] === PRIVATE_FLAG) await runPrivate();
    else await runCommand(commandLine().parse().opts<Flags>());
    return Exit.success;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? Exit.success : Exit.usage;
    process.stderr.write(`simlab-mediator: ${(error as Error).message}\n`);
    return error instanceof UsageError ? Exit.usage : Exit.failure;
  }
}

process.exit(await main());
