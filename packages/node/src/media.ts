import { existsSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { InputError, type Machine } from "@simlab/machine";
import type { Media } from "./control/protocol.ts";

/** Each shortcut stands for an automation command, and so works on any platform that has the device. */
const SHORTCUTS: Readonly<Record<keyof Media, readonly [command: string, ...values: string[]]>> = {
  disk: ["ide:0.image", "master"],
  cdrom: ["ide:1.image", "master"],
  sata: ["sata:0.image"],
  floppy: ["floppy.setFloppy", "a"],
};

export function insertMedia(machine: Machine, media: Media): void {
  for (const [kind, [command, ...values]] of Object.entries(SHORTCUTS)) {
    const file = media[kind as keyof Media];
    if (file === undefined) continue;
    try {
      machine.command(command, ...values, file);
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
