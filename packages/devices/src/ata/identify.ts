import { IdentifyBlock, IdentifyWord as Word } from "@simlab/disk";
import type { AtaDrive } from "./drive.ts";

export const LARGEST_MULTIPLE = 16;
/** SET FEATURES names a transfer mode as one of these plus its number. */
export const Mode = { defaultPio: 0x00, pio: 0x08, multiwordDma: 0x20, ultraDma: 0x40 } as const;
const MODE_COUNTS: Readonly<Record<number, number>> = {
  [Mode.defaultPio]: 2,
  [Mode.pio]: 5,
  [Mode.multiwordDma]: 3,
  [Mode.ultraDma]: 6,
};
const MODE_NUMBER = 7;

const LBA_DMA_AND_IORDY = 0x0b00;
const Valid = { geometry: 1, timingsAndUltraDma: 6, multiple: 0x100, featureWord: 0x4000 } as const;
const PIO_3_AND_4 = 3;
const CYCLE_NANOSECONDS = 120;
const ATA_4_TO_7 = 0xf0;
const SATA_GENERATION_1 = 2;
/** Both drives passed their diagnostics, on a cable of 80 wires. */
const PARALLEL_RESET_RESULT = 0x600b;
const Feature = { power: 0x0008, packet: 0x0010, writeCache: 0x0020, deviceReset: 0x0200 } as const;
const LBA48_AND_FLUSHES = 0x3400;
/** A removable CD-ROM device that asks for its 12-byte packet at once, with no interrupt. */
const OPTICAL_CONFIGURATION = 0x85c0;

export function isSupportedMode(mode: number): boolean {
  return (mode & MODE_NUMBER) < (MODE_COUNTS[mode & ~MODE_NUMBER] ?? 0);
}

function withInterface(block: IdentifyBlock, { fields: { transferMode }, bay }: AtaDrive): IdentifyBlock {
  const modes = (kind: number): number =>
    (2 ** MODE_COUNTS[kind] - 1) | ((transferMode & ~MODE_NUMBER) === kind ? 0x100 << (transferMode & MODE_NUMBER) : 0);
  return block
    .set(Word.capabilities, LBA_DMA_AND_IORDY)
    .set(Word.multiwordDma, modes(Mode.multiwordDma))
    .set(Word.ultraDma, modes(Mode.ultraDma))
    .set(Word.pioModes, PIO_3_AND_4)
    .set(Word.cycleTimes, ...new Array<number>(4).fill(CYCLE_NANOSECONDS))
    .set(Word.majorVersion, ATA_4_TO_7)
    .set(Word.sataCapabilities, bay.bus === "serial" ? SATA_GENERATION_1 : 0)
    .set(Word.resetResult, bay.bus === "serial" ? 0 : PARALLEL_RESET_RESULT);
}

export function identifyDisk(drive: AtaDrive): Uint8Array {
  const { multiple, writeCache } = drive.fields;
  const { cylinders, heads, sectorsPerTrack } = drive.geometry;
  return withInterface(IdentifyBlock.ofDisk(drive.nameplate), drive)
    .set(Word.largestMultiple, 0x8000 | LARGEST_MULTIPLE)
    .set(Word.multiple, Valid.multiple | multiple)
    .set(Word.validity, Valid.geometry | Valid.timingsAndUltraDma)
    .set(Word.currentGeometry, cylinders, heads, sectorsPerTrack)
    .setNumber(Word.currentCapacity, 2, cylinders * heads * sectorsPerTrack)
    .set(Word.supported, Feature.power | Feature.writeCache, Valid.featureWord | LBA48_AND_FLUSHES, Valid.featureWord)
    .set(Word.enabled, Feature.power | (writeCache ? Feature.writeCache : 0), LBA48_AND_FLUSHES, Valid.featureWord)
    .finish();
}

export function identifyPacketDevice(drive: AtaDrive): Uint8Array {
  const features = Feature.power | Feature.packet | Feature.deviceReset;
  return withInterface(new IdentifyBlock({ model: "SIMLAB DVD-ROM", serial: drive.bay.serial }), drive)
    .set(Word.configuration, OPTICAL_CONFIGURATION)
    .set(Word.validity, Valid.timingsAndUltraDma)
    .set(Word.supported, features, Valid.featureWord, Valid.featureWord)
    .set(Word.enabled, features, 0, Valid.featureWord)
    .finish();
}
