/** The bytes of CMOS in which PC firmware expects to find the size of memory and the boot order. */
import { type BootDevice, KIBIBYTE, MEBIBYTE, word } from "@simlab/machine";

const Place = {
  equipment: 0x14,
  lowMemory: 0x15,
  highMemory: 0x17,
  highMemoryAgain: 0x30,
  memoryAbove16M: 0x34,
  thirdBoot: 0x38,
  firstBoots: 0x3d,
  extraProcessors: 0x5f,
} as const;
const COPROCESSOR_AND_MOUSE = 0x06;
const LOW_KIBIBYTES = 640;
const BOOT_CODES: Readonly<Record<BootDevice, number>> = { a: 1, c: 2, d: 3, n: 4 };

export function describeMachine(
  cmos: Uint8Array,
  ramBytes: number,
  processors: number,
  order: readonly BootDevice[],
): void {
  const highMemory = word(Math.min((ramBytes - MEBIBYTE) / KIBIBYTE, 0xffff));
  cmos.set(word(LOW_KIBIBYTES), Place.lowMemory);
  cmos.set(highMemory, Place.highMemory);
  cmos.set(highMemory, Place.highMemoryAgain);
  cmos.set(word(Math.max(ramBytes - 16 * MEBIBYTE, 0) / (64 * KIBIBYTE)), Place.memoryAbove16M);
  const [first = 0, second = 0, third = 0] = order.map((letter) => BOOT_CODES[letter]);
  cmos[Place.firstBoots] = first | (second << 4);
  cmos[Place.thirdBoot] = third << 4;
  cmos[Place.equipment] |= COPROCESSOR_AND_MOUSE;
  cmos[Place.extraProcessors] = processors - 1;
}
