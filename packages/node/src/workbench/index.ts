// Machines in this process, for the command line and the API.
import { InputError, isCheckpoint } from "@simlab/machine";
import { platformFile } from "../build-machine.ts";
import type { Options } from "../cli/options.ts";
import { Workbench } from "./workbench.ts";

export { optionsFrom } from "../cli/options.ts";

/** With its first machine open, if the options name one. */
export async function openWorkbench({ machine, console, shell }: Options, isWatched: boolean): Promise<Workbench> {
  const { libraries, windows, hasShortcut, hardwareFlag } = shell;
  const platform = machine.bsd ?? (hasShortcut ? "pc" : undefined);
  if (platform !== undefined && hardwareFlag && isCheckpoint(platformFile(platform))) {
    throw new InputError(`${platform} is a checkpoint, whose machine ${hardwareFlag} cannot change.`);
  }
  const bench = new Workbench(isWatched);
  const station = await bench.addStation({ machine, windows, libraries });
  if (platform !== undefined) await station.open(platform, machine.media);
  await station.serialCables[0].connect(console);
  return bench;
}
