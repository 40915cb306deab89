import { choose, describeSwitch, parseSwitch } from "@simlab/devices";
import { type Commands, command, sameName } from "../shell/command.ts";
import { familyOf, findDevice } from "../shell/device-names.ts";
import type { Shell } from "../shell/shell.ts";
import { refuseForm } from "../shell/unsupported.ts";
import { IO_FEATURES, type IoFeature, UNCLAIMED } from "./io-log.ts";
import type { LogFile } from "./log-file.ts";
import { type DeviceLogs, logsOf } from "./logs.ts";

const FEATURE_CHOICES: Readonly<Record<string, IoFeature>> = { pci: "PCI", io: "IO", mem: "MEM" };
const FAST_PATH_FEATURES = /^(iofpdis|memfpdis|getmemptr)$/i;

/** The names under which the devices that a word stands for write their logs. */
function devicesNamed({ target: { machine } }: Shell, label: string): string[] {
  const cpus = machine.processor.cpus.map((_, number) => ({ name: `cpu${number}`, typeName: "cpu" }));
  const devices = [...machine.devices, ...cpus];
  const names = devices.map(({ name }) => name);
  if (sameName(label, "all")) return [...names, UNCLAIMED];
  if (sameName(label, UNCLAIMED)) return [UNCLAIMED];
  const { groups } = machine.options.definition;
  return familyOf(groups, findDevice(devices, groups, label)).filter((name) => names.includes(name));
}

function describeSwitches(switches: readonly boolean[]): string {
  return switches.includes(true) && switches.includes(false) ? "mixed" : describeSwitch(switches.includes(true));
}

/** `noun` is like `LogFile`. */
function fileCommands(noun: string, what: string, file: LogFile): Commands {
  const query = noun[0].toLowerCase() + noun.slice(1);
  return {
    [`set${noun}`]: command(["FILE"], `Names the file of the ${what}.`, (name) => file.configure(name, file.enabled)),
    [query]: command([], `Shows that name. Default: ${file.name}.`, () => file.name),
    [`set${noun}Enabled`]: command(["0|1"], `Sets whether the ${what} is added to its file.`, (on) =>
      file.configure(file.name, parseSwitch(on)),
    ),
    [`${query}Enabled`]: command([], "Shows enabled or disabled.", () => describeSwitch(file.enabled)),
  };
}

export function logCommands(shell: Shell): Commands {
  const logs = logsOf(shell);
  const devices = (): DeviceLogs => logs.listenTo(shell.target.machine);
  const logIo = (label: string, feature: string, setting: string): void => {
    if (FAST_PATH_FEATURES.test(feature)) refuseForm("fastPathLog");
    const [chosen, on] = [choose(feature, FEATURE_CHOICES), !sameName(setting, "reset") && parseSwitch(setting)];
    for (const name of devicesNamed(shell, label)) devices().io.turn(name, chosen, on);
  };
  return {
    setLogConsoleEnabled: command(["0|1"], "Sets whether the message log is printed. Default: 1.", (on) => {
      logs.toConsole = parseSwitch(on);
    }),
    logConsoleEnabled: command([], "Shows enabled or disabled.", () => describeSwitch(logs.toConsole)),
    setLogConsoleStdErr: command(
      ["0|1"],
      "Prints it on standard output (0) or standard error (1, the default).",
      (on) => {
        logs.toStandardError = parseSwitch(on);
      },
    ),
    logConsoleStdErr: command([], "Shows enabled or disabled.", () => describeSwitch(logs.toStandardError)),
    ...fileCommands("LogFile", "message log", logs.messages),
    ...fileCommands("ErrorLogFile", "error log", logs.errors),
    logDevice: command(
      ["DEVICE|all", "0|1"],
      "Sets whether a device's messages are logged. Default: 1.",
      (label, on) => {
        const action = parseSwitch(on) ? "delete" : "add";
        for (const name of devicesNamed(shell, label)) devices().muted[action](name);
      },
    ),
    loggingEnabled: command(["DEVICE"], "Shows enabled or disabled, or for a group perhaps mixed.", (label) =>
      describeSwitches(devicesNamed(shell, label).map((name) => !devices().muted.has(name))),
    ),
    logIO: command(
      ["DEVICE|all", "PCI|IO|MEM", "0|1|reset"],
      "Logs accesses to a device's configuration space, ports or mapped registers.",
      logIo,
    ),
    getLogIO: command(["DEVICE"], "Shows which of those are logged.", (label) => {
      const state = (feature: IoFeature): string =>
        describeSwitches(devicesNamed(shell, label).map((name) => devices().io.isOn(name, feature)));
      return IO_FEATURES.map((feature) => `${feature}: ${state(feature)}`).join("\n");
    }),
  };
}
