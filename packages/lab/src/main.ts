import { readFileSync } from "node:fs";
import { installedPath } from "@simlab/node";
import { Command, CommanderError } from "commander";
import { addBreakCommand } from "./commands/break.ts";
import { addCacheCommand } from "./commands/cache.ts";
import { addCaptureCommand } from "./commands/capture.ts";
import { addConsoleCommand } from "./commands/console.ts";
import { addDoctorCommand } from "./commands/doctor.ts";
import { addDownCommand } from "./commands/down.ts";
import { addExecCommand } from "./commands/exec.ts";
import { addExtcapCommand } from "./commands/extcap.ts";
import { addGraphCommand } from "./commands/graph.ts";
import { addImageCommand } from "./commands/image.ts";
import { addImportCommand } from "./commands/import.ts";
import { addInitCommand } from "./commands/init.ts";
import { addLinkCommand } from "./commands/link.ts";
import { addLsCommand } from "./commands/ls.ts";
import { addPauseCommands } from "./commands/pause.ts";
import { addPcapCommand } from "./commands/pcap.ts";
import { addRestartCommand } from "./commands/restart.ts";
import { addRestoreCommand } from "./commands/restore.ts";
import { addRunCommand } from "./commands/run.ts";
import { addSaveCommand } from "./commands/save.ts";
import { addSchemaCommand } from "./commands/schema.ts";
import { addShellCommand } from "./commands/shell.ts";
import { addUpCommand } from "./commands/up.ts";
import { addValidateCommand } from "./commands/validate.ts";
import { addWebCommand } from "./commands/web.ts";
import { Failure } from "./errors.ts";

const COMMANDS = [
  addInitCommand,
  addImportCommand,
  addRunCommand,
  addUpCommand,
  addDownCommand,
  addLsCommand,
  addWebCommand,
  addExecCommand,
  addConsoleCommand,
  addShellCommand,
  addRestartCommand,
  addLinkCommand,
  addCaptureCommand,
  addPauseCommands,
  addBreakCommand,
  addSaveCommand,
  addRestoreCommand,
  addValidateCommand,
  addGraphCommand,
  addSchemaCommand,
  addPcapCommand,
  addExtcapCommand,
  addImageCommand,
  addCacheCommand,
  addDoctorCommand,
];
const BAD_USAGE = 2;

const { version } = JSON.parse(readFileSync(installedPath("package.json"), "utf8"));
const program = new Command("simlab").description("Runs labs of simulated PCs").version(version).exitOverride();
program.addHelpText("after", "\nExample:\n  simlab init && simlab run lab.yaml");
for (const add of COMMANDS) add(program);

// A reader that has seen enough, such as `head`, must not end a lab.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : BAD_USAGE;
  } else if (error instanceof Failure || (error instanceof Error && "syscall" in error)) {
    process.stderr.write(`${error.message}\n`);
    process.exitCode = error instanceof Failure ? error.exitStatus : 1;
  } else {
    throw error;
  }
}
