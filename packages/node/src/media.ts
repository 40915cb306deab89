import { existsSync, statSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { InputError, type Machine } from "@simlab/machine";
import type { Media } from "./control/protocol.ts";

/** A JumpDrive takes room on the host only for what is written to it. */
const JUMPDRIVE_MEBIBYTES = "2048";

type CommandLine = [command: string, ...values: string[]];

/** Each shortcut stands for automation commands, and so works on any platform that has the device. */
const SHORTCUTS: Readonly<Record<keyof Media, (path: string) => CommandLine[]>> = {
  disk: (path) => [["ide:0.image", "master", path]],
  cdrom: (path) => [["ide:1.image", "master", path]],
  sata: (path) => [["sata:0.image", path]],
  floppy: (path) => [["floppy.setFloppy", "a", path]],
  jumpdrive: (path) =>
    existsSync(path) && statSync(path).isDirectory()
      ? [
          ["jumpdrive.initialize", JUMPDRIVE_MEBIBYTES],
          ["jumpdrive.importDir", path, "/"],
        ]
      : [["jumpdrive.loadImage", path]],
};

export function insertMedia(machine: Machine, media: Media): void {
  for (const [kind, commandsFor] of Object.entries(SHORTCUTS)) {
    const name = media[kind as keyof Media];
    if (name === undefined) continue;
    try {
      for (const line of commandsFor(machine.findImage(name))) machine.command(...line);
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${kind}: ${error.message}`) : error;
    }
  }
}

/** A relative name is looked for in the working folder, and then in each folder of the image path. */
export function findImage(name: string, imagePath: readonly string[]): string {
  if (isAbsolute(name)) return name;
  return [name, ...imagePath.map((folder) => join(folder, name))].find((path) => existsSync(path)) ?? name;
}
