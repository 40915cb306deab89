import { writeFileSync } from "node:fs";
import { InputError, withFileErrors } from "@simlab/machine";
import { type Commands, choose, command, parseHex, parseSwitch, parseWhole } from "../command-parts.ts";
import { BLOCK_BYTES, type MemoryDevice } from "./memory.ts";

export function memoryCommands(device: MemoryDevice): Commands {
  const change = (changes: Partial<MemoryDevice["fields"]>): void => {
    Object.assign(device.fields, changes);
    device.reset();
  };
  const place = (base: number, size: number): void => {
    try {
      device.place(base, size);
    } catch (error) {
      throw new InputError(`The device cannot go there: ${(error as Error).message}.`);
    }
  };
  const base = (): string => device.fields.base.toString(16).toUpperCase();
  const load = command(["file"], "Fills the device from a file.", (file) => device.load(file));
  return {
    load,
    initFile: load,
    getInitFile: command([], "Shows the file that was last loaded.", () => device.fields.initFile),
    save: command(["file"], "Writes the contents to a file.", (file) =>
      withFileErrors(`write ${file}`, () => writeFileSync(file, device.contents)),
    ),
    initVal: command(["byte"], "Fills the device with a byte, in hex.", (byte) =>
      device.fill(0, device.size, parseHex(byte, 0xff, "The byte")),
    ),
    baseAddress: command(["address"], "Moves the device. The address is in hex.", (address) => {
      if (device.isBios) throw new InputError("A system BIOS always ends at 4G.");
      place(parseHex(address, 0xffffffff, "The address"), device.size);
    }),
    getBaseAddress: command([], "Shows the address, in hex.", base),
    sizeInBlocks: command(["blocks"], "Sets the size in blocks of 32K, up to the one in the BSD file.", (blocks) =>
      place(device.fields.base, parseWhole(blocks, 1, device.capacity / BLOCK_BYTES, "The size") * BLOCK_BYTES),
    ),
    getSizeInBlocks: command([], "Shows the size in blocks of 32K.", () => device.size / BLOCK_BYTES),
    readOnly: command(["0|1"], "Makes the device ignore writes.", (on) => change({ readOnly: parseSwitch(on) })),
    getReadOnly: command([], "Says whether the device ignores writes.", () => device.fields.readOnly),
    getSystemBios: command([], "Says whether the device is the system BIOS.", () => device.isBios),
    flashMode: command(["0|1"], "Makes the device a flash chip.", (on) => change({ isFlash: parseSwitch(on) })),
    getFlashMode: command([], "Says whether the device is a flash chip.", () => device.fields.isFlash),
    commandSequence: command(["0|1"], "Chooses the flash commands of SST (0) or Atmel (1).", (choice) =>
      change({ sequence: choose(choice, { 0: 0, 1: 1 }) }),
    ),
    getCommandSequence: command([], "Shows whose flash commands the device takes.", () => device.sequence),
    getConfig: command([], "Describes the device.", () => {
      const { isFlash, readOnly } = device.fields;
      const kind = isFlash ? `${device.sequence} flash` : readOnly ? "ROM" : "RAM";
      return `${kind} of ${device.size} bytes at ${base()}${device.isBios ? ", the system BIOS" : ""}`;
    }),
  };
}
