import { readFileSync, writeFileSync } from "node:fs";
import { InputError, withFileErrors } from "@simlab/machine";
import { type Commands, command, hexByte, parseHex, parseWhole } from "../command-parts.ts";
import { Cmos, writeDate } from "./calendar.ts";

export interface CmosAccess {
  /** The memory, with the clock brought up to date. */
  current(): Uint8Array;
  write(index: number, value: number): void;
}

const TIME_PARAMETERS = [
  "seconds",
  "minutes",
  "hours",
  "days-since-sunday",
  "day",
  "months-since-january",
  "years-since-1900",
];
const DECEMBER = 11;
const TIME_RANGES = [
  [0, 59],
  [0, 59],
  [0, 23],
  [0, 6],
  [1, 31],
  // The manual's own example writes December as 12.
  [0, 12],
  [0, 8099],
];

export function cmosCommands({ current, write }: CmosAccess): Commands {
  const address = (text: string): number => parseHex(text, current().length - 1, "The address");
  return {
    getByte: command(["address"], "Shows a byte. Both numbers are in hex.", (at) => hexByte(current()[address(at)])),
    setByte: command(["address", "value"], "Sets a byte. Both numbers are in hex.", (at, value) =>
      write(address(at), parseHex(value, 0xff, "The value")),
    ),
    save: command(["file"], "Writes the 128 bytes to a file.", (file) =>
      withFileErrors(`write ${file}`, () => writeFileSync(file, current())),
    ),
    load: command(["file"], "Loads the 128 bytes, the date among them, from a file.", (file) => {
      const bytes = withFileErrors(`read ${file}`, () => readFileSync(file));
      const { length } = current();
      if (bytes.length !== length) throw new InputError(`${file} has ${bytes.length} bytes, and CMOS has ${length}.`);
      for (const [index, value] of bytes.entries()) write(index, value);
    }),
    setTime: command(TIME_PARAMETERS, "Sets the clock.", (...words) => {
      const [second, minute, hour, weekday, day, month, year] = words.map((text, index) =>
        parseWhole(text, TIME_RANGES[index][0], TIME_RANGES[index][1], TIME_PARAMETERS[index]),
      );
      const time = Date.UTC(1900 + year, Math.min(month, DECEMBER), day, hour, minute, second);
      if (new Date(time).getUTCDate() !== day) throw new InputError(`That month has no day ${day}.`);
      writeDate(current(), time / 1000);
      write(Cmos.weekday, weekday + 1);
    }),
  };
}
