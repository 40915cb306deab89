import { SECTOR_BYTES } from "@simlab/disk";
import type { AtaDrive } from "./drive.ts";
import { identifyDisk, identifyPacketDevice, isSupportedMode, LARGEST_MULTIPLE, Mode } from "./identify.ts";
import { AtaError, DeviceBit, firstSector, sectorCount } from "./task-file.ts";

/** The drive has finished without error unless the command says otherwise, or starts a transfer. */
type AtaCommand = (drive: AtaDrive) => void;

export const Code = {
  deviceReset: 0x08,
  recalibrate: 0x10,
  readSectors: 0x20,
  readSectorsNoRetry: 0x21,
  readSectorsExt: 0x24,
  readDmaExt: 0x25,
  readMultipleExt: 0x29,
  writeSectors: 0x30,
  writeSectorsNoRetry: 0x31,
  writeSectorsExt: 0x34,
  writeDmaExt: 0x35,
  writeMultipleExt: 0x39,
  verify: 0x40,
  verifyExt: 0x42,
  seek: 0x70,
  diagnose: 0x90,
  initializeParameters: 0x91,
  packet: 0xa0,
  identifyPacketDevice: 0xa1,
  readMultiple: 0xc4,
  writeMultiple: 0xc5,
  setMultiple: 0xc6,
  readDma: 0xc8,
  writeDma: 0xca,
  standbyImmediate: 0xe0,
  idleImmediate: 0xe1,
  standby: 0xe2,
  idle: 0xe3,
  checkPowerMode: 0xe5,
  sleep: 0xe6,
  flushCache: 0xe7,
  flushCacheExt: 0xea,
  identify: 0xec,
  setFeatures: 0xef,
} as const;

const Feature = { writeCacheOn: 0x02, transferMode: 0x03, writeCacheOff: 0x82 } as const;
/** Look-ahead, and whether a reset restores the defaults. */
const FEATURES_WITHOUT_EFFECT = [0x55, 0xaa, 0x66, 0xcc];
const ACTIVE = 0xff;
const PACKET_USES_DMA = 1;
const LARGEST_PACKET_BLOCK = 0xfffe;

function access(action: "read" | "write" | "verify", bits: 28 | 48, method?: "multiple" | "dma"): AtaCommand {
  return (drive) => {
    const { task, fields, medium } = drive;
    const position = firstSector(task, bits === 48, drive.geometry) * SECTOR_BYTES;
    const length = sectorCount(task, bits === 48) * SECTOR_BYTES;
    if (method === "multiple" && fields.multiple === 0) return drive.finish(AtaError.aborted);
    if (position < 0 || position + length > medium.size) return drive.finish(AtaError.notFound);
    if (method === "multiple") fields.blockBytes = fields.multiple * SECTOR_BYTES;
    fields.usesDma = method === "dma";
    if (action !== "verify") drive.transfer.access(position, length, action === "read");
  };
}

function setFeatures(drive: AtaDrive): void {
  const { fields, task } = drive;
  const [feature, mode] = [task.features & 0xff, task.count & 0xff];
  if (feature === Feature.writeCacheOn || feature === Feature.writeCacheOff) {
    fields.writeCache = feature === Feature.writeCacheOn;
  } else if (feature === Feature.transferMode && isSupportedMode(mode)) {
    if (mode >= Mode.multiwordDma) fields.transferMode = mode;
  } else if (!FEATURES_WITHOUT_EFFECT.includes(feature)) {
    drive.finish(AtaError.aborted);
  }
}

function setMultiple(drive: AtaDrive): void {
  const sectors = drive.task.count & 0xff;
  if (sectors > LARGEST_MULTIPLE || sectors & (sectors - 1)) drive.finish(AtaError.aborted);
  else drive.fields.multiple = sectors;
}

function initializeParameters(drive: AtaDrive): void {
  const [heads, sectorsPerTrack] = [(drive.task.device & DeviceBit.head) + 1, drive.task.count & 0xff];
  if (sectorsPerTrack === 0) drive.finish(AtaError.aborted);
  else Object.assign(drive.fields.translation, { heads, sectorsPerTrack });
}

function awaitPacket({ fields, task }: AtaDrive): void {
  const limit = ((task.high & 0xff) << 8) | (task.middle & 0xff);
  fields.blockBytes = limit & LARGEST_PACKET_BLOCK || LARGEST_PACKET_BLOCK;
  fields.usesDma = (task.features & PACKET_USES_DMA) !== 0;
  fields.awaitsPacket = true;
  fields.isPacketCommand = true;
}

/** How a packet device answers a driver that takes it for a disk. */
function refuseWithSignature(drive: AtaDrive): void {
  drive.reset();
  drive.finish(AtaError.aborted);
}

const nothing: AtaCommand = () => {};
const flush: AtaCommand = (drive) => drive.finish(drive.medium.flush() ? AtaError.none : AtaError.aborted);

const COMMON_COMMANDS: Record<number, AtaCommand> = {
  [Code.diagnose]: (drive) => drive.reset(),
  [Code.setFeatures]: setFeatures,
  [Code.flushCache]: flush,
  [Code.standbyImmediate]: flush,
  [Code.idleImmediate]: nothing,
  [Code.standby]: flush,
  [Code.idle]: nothing,
  [Code.sleep]: flush,
  [Code.checkPowerMode]: ({ task }) => {
    task.count = ACTIVE;
  },
};

export const DISK_COMMANDS: Readonly<Record<number, AtaCommand | undefined>> = {
  ...COMMON_COMMANDS,
  [Code.identify]: (drive) => drive.transfer.reply(identifyDisk(drive)),
  [Code.readSectors]: access("read", 28),
  [Code.readSectorsNoRetry]: access("read", 28),
  [Code.readSectorsExt]: access("read", 48),
  [Code.readMultiple]: access("read", 28, "multiple"),
  [Code.readMultipleExt]: access("read", 48, "multiple"),
  [Code.readDma]: access("read", 28, "dma"),
  [Code.readDmaExt]: access("read", 48, "dma"),
  [Code.writeSectors]: access("write", 28),
  [Code.writeSectorsNoRetry]: access("write", 28),
  [Code.writeSectorsExt]: access("write", 48),
  [Code.writeMultiple]: access("write", 28, "multiple"),
  [Code.writeMultipleExt]: access("write", 48, "multiple"),
  [Code.writeDma]: access("write", 28, "dma"),
  [Code.writeDmaExt]: access("write", 48, "dma"),
  [Code.verify]: access("verify", 28),
  [Code.verifyExt]: access("verify", 48),
  [Code.flushCacheExt]: flush,
  [Code.setMultiple]: setMultiple,
  [Code.initializeParameters]: initializeParameters,
  [Code.recalibrate]: nothing,
  [Code.seek]: nothing,
};

export const PACKET_COMMANDS: Readonly<Record<number, AtaCommand | undefined>> = {
  ...COMMON_COMMANDS,
  [Code.packet]: awaitPacket,
  [Code.identifyPacketDevice]: (drive) => drive.transfer.reply(identifyPacketDevice(drive)),
  [Code.deviceReset]: (drive) => drive.reset(),
  [Code.identify]: refuseWithSignature,
  [Code.readSectors]: refuseWithSignature,
};
