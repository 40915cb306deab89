import { existsSync, readdirSync } from "node:fs";
import { basename } from "node:path";
import { Cpu } from "@simlab/cpu";
import { catalogue } from "@simlab/devices";
import {
  type Definition,
  InputError,
  Machine,
  type MachineOptions,
  type PowerEvent,
  readDefinition,
  SavedMachine,
} from "@simlab/machine";
import { isMulticastMac, macBytes, parseMac } from "@simlab/wire";
import type { MachineDescription } from "./control/protocol.ts";
import { installedPath } from "./installation.ts";
import { logWarning } from "./log.ts";
import { findImage, insertMedia } from "./media.ts";

/** A restored guest often does one small job and falls idle, which takes less time than compiling its code would. */
const RESTORED_PATIENCE = 50_000_000;
/** A fixed date, so that runs repeat. */
const DEFAULT_START_DATE = Date.UTC(2025, 0, 1) / 1000;

/** The machine is not yet on. */
export function buildMachine(
  description: MachineDescription,
  onPowerEvent?: (event: PowerEvent) => void,
  definition: Definition = readDefinition(platformFile(description.bsd ?? "pc"), catalogue),
): Machine {
  const { kernel, initrd, append, seed, nics = [] } = description;
  const machine = new Machine({
    ...hostOptions(description, onPowerEvent),
    definition,
    memory: description.memory,
    macs: nics.map(({ mac }) => adapterAddress(mac)),
    startDate: description.rtcStart ?? DEFAULT_START_DATE,
    boot: kernel === undefined ? undefined : { kernel, initrd, append, seed },
    firmware: description.firmware,
  });
  insertMedia(machine, description.media ?? {});
  return machine;
}

/** A saved BSD, or with `within` a machine that is nested in a lab's checkpoint. Write one with `saveMachine`. */
export function openSavedMachine(file: string, within?: readonly string[]): SavedMachine {
  return new SavedMachine(file, catalogue, within);
}

/**
 * The machine as it was saved, on already. The description gives what is the host's to choose, such as the engine,
 * and if it has a kernel, what later reboots load.
 */
export function restoreMachine(
  saved: SavedMachine,
  description: Partial<MachineDescription>,
  onPowerEvent?: (event: PowerEvent) => void,
): Machine {
  const { kernel, initrd, append, seed } = description;
  const boot = kernel === undefined ? saved.setup.boot : { kernel, initrd, append, seed };
  const machine = new Machine({
    ...hostOptions({ ...description, cpus: saved.cpus }, onPowerEvent, RESTORED_PATIENCE),
    ...saved.setup,
    boot,
  });
  saved.restoreInto(machine);
  return machine;
}

export function hostOptions(
  { engine = "jit", cpus, onReset, imagePath = [] }: Partial<MachineDescription>,
  onPowerEvent?: (event: PowerEvent) => void,
  patience = 0,
): Omit<MachineOptions, "definition" | "startDate"> {
  return {
    createProcessor: (memoryBytes, bus) => new Cpu({ memoryBytes, bus, engine, cpus }, { patience }),
    haltOnReset: onReset === "halt",
    onPowerEvent,
    findImage: (name) => findImage(name, imagePath),
    onWarning: logWarning,
  };
}

/** A bare word names a built-in platform, and so does its file's name unless the working folder has such a file. */
export function platformFile(platform: string): string {
  if (basename(platform) !== platform) return platform;
  const builtIn = readdirSync(installedPath("bsd")).map((file) => basename(file, ".bsd"));
  const name = basename(platform, ".bsd");
  if (existsSync(platform) && !builtIn.includes(platform)) return platform;
  if (builtIn.includes(name)) return installedPath(`bsd/${name}.bsd`);
  throw new InputError(
    `There is no platform or file "${platform}". The built-in platforms are: ${builtIn.join(", ")}.`,
  );
}

export function adapterAddress(text: string): Uint8Array {
  const mac = parseMac(text);
  if (mac === undefined) throw new InputError(`"${text}" is not a MAC address. Write it like FA:CD:21:00:00:01.`);
  if (mac === 0 || isMulticastMac(mac)) {
    throw new InputError(`${text} cannot be an adapter's address: it is ${mac ? "a multicast address" : "all zeros"}.`);
  }
  return macBytes(mac);
}
