import { delimiter } from "node:path";
import { InputError } from "@simlab/machine";
import { checkConnectString, freshAddress } from "../cli/addresses.ts";
import { describeWindows, WINDOW_FLAGS } from "../cli/windows.ts";
import { type Commands, command } from "../shell/command.ts";
import type { Station, StationSettings } from "./station.ts";
import type { Workbench } from "./workbench.ts";

/** A new machine takes over the present one's flags, but not what it boots or its addresses. */
function settingsFrom(
  flags: readonly string[],
  { settings, mediator: inherited }: Station,
  number: number,
): StationSettings {
  let { windows, libraries } = settings;
  let { imagePath } = settings.machine;
  let mediator = inherited;
  const rest = [...flags];
  const takeValue = (flag: string): string => {
    const value = rest.shift();
    if (value === undefined) throw new InputError(`${flag} needs a value.`);
    return value;
  };
  for (let flag = rest.shift(); flag !== undefined; flag = rest.shift()) {
    if (Object.hasOwn(WINDOW_FLAGS, flag)) windows = { ...windows, ...WINDOW_FLAGS[flag] };
    else if (flag === "-i") imagePath = takeValue(flag).split(delimiter);
    else if (flag === "-m") mediator = checkConnectString(takeValue(flag));
    else if (flag === "-l") libraries = [takeValue(flag)];
    else
      throw new InputError(
        `newmachine has no flag "${flag}". It has: -i, -m, -l, ${Object.keys(WINDOW_FLAGS).join(", ")}.`,
      );
  }
  const { engine, rtcStart, onReset } = settings.machine;
  const mac = freshAddress(mediator !== undefined, number);
  const machine = { engine, rtcStart, onReset, imagePath, seed: mac, nics: [{ mac, mediator }] };
  return { machine, windows, libraries };
}

export function machineListCommands(bench: Workbench): Commands {
  const exit = command([], "Ends the current machine, and with the last one the shell.", () =>
    bench.removeStation(bench.current),
  );
  return {
    newmachine: command(["[FLAG...]"], "Adds a machine with nothing open, and makes it current.", async (...flags) => {
      const showsConsole = bench.current.serialCables[0].destination.kind === "stdio";
      const settings = settingsFrom(flags, bench.current, bench.nextNumber);
      const asksForWindow = flags.includes("--gui") || flags.includes("--vga");
      if (asksForWindow && !bench.hasPage)
        throw new InputError("There is no page to show it on. Start simlab-node with --web.");
      const station = await bench.addStation(settings);
      if (showsConsole) await station.serialCables[0].connect({ kind: "stdio" });
    }),
    switchmachine: command(["NUMBER"], "Sends later commands to this machine.", (text) => {
      const station = bench.stations.find(({ number }) => String(number) === text);
      const numbers = bench.stations.map(({ number }) => number).join(", ");
      if (!station) throw new InputError(`There is no machine "${text}". The machines are: ${numbers}.`);
      bench.current = station;
    }),
    listmachines: command([], "Lists the machines, the newest first. A star marks the current one.", () =>
      bench.stations
        .map((station) => {
          const { number, settings, mediator } = station;
          const flags = `${describeWindows(settings.windows)}${mediator ? ` -m ${mediator}` : ""}`;
          return `${station === bench.current ? "*" : " "}${number} ${flags}`;
        })
        .reverse()
        .join("\n"),
    ),
    exit,
    quit: { ...exit, summary: "The same as exit." },
  };
}
