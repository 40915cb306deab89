import { ACPI_ADDRESS, HIGH_MEMORY_START, LOW_MEMORY_END } from "./layout.ts";
import { doubleWord, quadWord } from "./little-endian.ts";

const USABLE = 1;
const RESERVED = 2;
const VIDEO_HOLE = 0xa0000;

/** The state of the machine that a kernel is told of. */
export interface BootEnvironment {
  readonly ramBytes: number;
  /** What lies above is firmware's. */
  readonly usableEnd: number;
  /** Whether the display is in the text mode of 80 by 25. */
  readonly hasTextScreen: boolean;
  readonly earlierBoots: number;
}

/** An entry in the form of the BIOS's function E820. */
export function memoryRange(start: number, end: number, type = USABLE): number[] {
  return [...quadWord(start), ...quadWord(end - start), ...doubleWord(type)];
}

export function memoryMap({ ramBytes, usableEnd }: BootEnvironment): number[][] {
  return [
    memoryRange(0, LOW_MEMORY_END),
    memoryRange(LOW_MEMORY_END, VIDEO_HOLE, RESERVED),
    memoryRange(ACPI_ADDRESS, HIGH_MEMORY_START, RESERVED),
    memoryRange(HIGH_MEMORY_START, usableEnd),
    ...(usableEnd < ramBytes ? [memoryRange(usableEnd, ramBytes, RESERVED)] : []),
  ];
}
