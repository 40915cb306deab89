import { accessSync, constants } from "node:fs";
import { parseWhole } from "@simlab/devices";
import { InputError, parseMemorySize, SECOND, withFileErrors } from "@simlab/machine";
import { hostOptions } from "../build-machine.ts";
import { parseCpuCount } from "../cli/options.ts";
import { type Commands, command, sameName } from "../shell/command.ts";
import type { Workbench } from "./workbench.ts";

/** Opening a machine, and choosing what the command line's shortcuts would. */
export function setupCommands(bench: Workbench): Commands {
  const exit = command([], "Ends all machines and the shell.", () => bench.end());
  return {
    open: command(["FILE"], "Opens a checkpoint, a platform's file or a built-in platform, stopped.", (file) =>
      bench.current.open(file),
    ),
    new: command([], "Opens a machine that has only a processor with its APIC, and RAM.", () =>
      bench.current.openEmpty(),
    ),
    close: command([], "Closes the machine. What was not saved is lost.", () => bench.current.closeMachine()),
    setKernel: command(
      ["FILE", "[INITRD|none]", "[ARGUMENTS...]"],
      "Makes the machine boot this kernel.",
      async (name, initrdName = "none", ...words) => {
        const station = bench.current;
        const { machine, settings } = station;
        const kernel = machine.findImage(name);
        const initrd = sameName(initrdName, "none") ? undefined : machine.findImage(initrdName);
        for (const file of [kernel, initrd])
          if (file !== undefined) withFileErrors(`read ${file}`, () => accessSync(file, constants.R_OK));
        const boot = { kernel, initrd, append: words.join(" "), seed: settings.machine.seed };
        station.rebuild({ boot, firmware: await station.firmwareFor({ kernel }) });
      },
    ),
    setBootOrder: command(
      ["LETTERS"],
      "Makes the machine boot its BIOS, which tries a (floppy), c (disk), d (CD) or n (network).",
      async (boot) => bench.current.rebuild({ boot: undefined, firmware: await bench.current.firmwareFor({ boot }) }),
    ),
    setMemorySize: command(["SIZE"], "Sets the amount of RAM, such as 256M.", (size) =>
      bench.current.rebuild({ memory: parseMemorySize(size) }),
    ),
    setCPUCount: command(["COUNT"], "Sets the number of CPUs of a machine that has not yet run.", (count) => {
      const { machine, settings } = bench.current;
      const cpus = parseCpuCount(count, "setCPUCount");
      if (machine.now > 0) throw new InputError("The machine has run. Set its CPUs before the first go.");
      bench.current.rebuild({ createProcessor: hostOptions({ ...settings.machine, cpus }).createProcessor });
    }),
    setSyncQuantum: command(["NANOSECONDS"], "Sets how long each machine runs before frames cross.", (time) => {
      bench.cluster.quantum = parseWhole(time, 1, SECOND, "The quantum");
    }),
    getSyncQuantum: command([], "Shows that time.", () => bench.cluster.quantum),
    exit,
    quit: { ...exit, summary: "The same as shell.exit." },
  };
}
