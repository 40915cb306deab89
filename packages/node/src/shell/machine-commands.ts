import { parseWhole } from "@simlab/devices";
import { InputError, SECOND, saveMachine } from "@simlab/machine";
import { type Commands, command, sameName } from "./command.ts";
import { findModule, moduleLabels } from "./registry.ts";
import type { Shell } from "./shell.ts";

const DEFAULT_SAVE_FILE = "simnow.bsd";
const SCREENSHOT_FORMAT = "PNG";

export function machineCommands(shell: Shell): Commands {
  const onDisplay = (index: string, name: string, ...values: string[]): Promise<string> =>
    shell.run([`vga:${parseWhole(index, 0, 255, "The display's index")}.${name}`, ...values]);
  const forwarded = (name: string, parameters: string[]): Commands => ({
    [name]: command(parameters, `The same as vga.${name}.`, (...values) => onDisplay("0", name, ...values)),
  });
  return {
    echo: command(["[TEXT...]"], "Prints the text.", (...words) => words.join(" ") || "\n"),
    save: command(["[FILE]"], `Saves the machine as a checkpoint. Default: ${DEFAULT_SAVE_FILE}.`, (file) =>
      saveMachine(file ?? DEFAULT_SAVE_FILE, shell.target.machine),
    ),
    modules: command([], "Lists all that takes commands.", () => moduleLabels(shell.modules()).join("\n")),
    hasModule: command(["MODULE"], "Shows true or false.", (name) => findModule(shell.modules(), name) !== undefined),
    setMPQuantum: command(["NANOSECONDS"], "Sets how long a CPU runs before the next has its turn.", (time) => {
      shell.target.machine.processor.quantum = parseWhole(time, 1, SECOND, "The quantum");
    }),
    getMPQuantum: command([], "Shows that time.", () => shell.target.machine.processor.quantum),
    displayScreenShot: command(["INDEX", "FILE", "FORMAT"], "Writes a display's picture.", (index, file, format) => {
      if (sameName(format, SCREENSHOT_FORMAT)) return onDisplay(index, "screenshot", file);
      throw new InputError(`The only format of screenshots is ${SCREENSHOT_FORMAT}, not "${format}".`);
    }),
    getScreenShotFormats: command([], "Lists the formats of screenshots.", () => SCREENSHOT_FORMAT),
    generateVGASignature: command(["[INDEX]"], "Shows the MD5 sum of a display's picture.", (index = "0") =>
      onDisplay(index, "generateVGASignature"),
    ),
    ...forwarded("setGoldenVGASignature", ["SIGNATURE..."]),
    ...forwarded("enableVGASignature", ["0|1"]),
    ...forwarded("setVGAQuantum", ["MICROSECONDS"]),
    ...forwarded("getVGAQuantum", []),
  };
}
