import { setFlagsFromString } from "node:v8";
import { InputError } from "@simlab/machine";
import { FirmwareUnavailable } from "./cli/firmware.ts";
import { parseOptions } from "./cli/options.ts";
import { runStandalone } from "./cli/standalone.ts";
import { CONTROLLED_FLAG } from "./control/protocol.ts";
import { serveLauncher } from "./control/server.ts";

const FAILURE = 1;
const BAD_INPUT = 2;

// Compiling leaves much short-lived garbage, for which V8 would grow its young generation to 32 MB and keep it.
setFlagsFromString("--semi-space-growth-factor=1");

// Bad input can also show in the middle of a run, as when a kernel's file is gone by the time of a reboot.
process.on("uncaughtException", (error) => {
  const isBadInput = error instanceof InputError;
  process.stderr.write(`${isBadInput || error instanceof FirmwareUnavailable ? error.message : error.stack}\n`);
  process.exit(isBadInput ? BAD_INPUT : FAILURE);
});

const argv = process.argv.slice(2);
if (argv[0] === CONTROLLED_FLAG && process.send) serveLauncher();
else await runStandalone(await parseOptions(argv));
