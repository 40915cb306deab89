import { setFlagsFromString } from "node:v8";
import { exitStatusOf, isExpected } from "./cli/exit-status.ts";
import { parseOptions } from "./cli/options.ts";
import { runStandalone } from "./cli/standalone.ts";
import { CONTROLLED_FLAG } from "./control/protocol.ts";
import { serveLauncher } from "./control/server.ts";

// Compiling leaves much short-lived garbage, for which V8 would grow its young generation to 32 MB and keep it.
setFlagsFromString("--semi-space-growth-factor=1");

// Bad input can also show in the middle of a run, as when a kernel's file is gone by the time of a reboot.
process.on("uncaughtException", (error) => {
  process.stderr.write(`${isExpected(error) ? error.message : error.stack}\n`);
  process.exit(exitStatusOf(error));
});

const argv = process.argv.slice(2);
if (argv[0] === CONTROLLED_FLAG && process.send) {
  serveLauncher();
} else {
  const options = await parseOptions(argv);
  if (options.shell.isNeeded) await (await import("./cli/run-shell.ts")).runShell(options);
  else await runStandalone(options);
}
