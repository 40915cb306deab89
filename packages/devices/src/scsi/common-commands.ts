/** What both a CD drive and a USB stick answer (SPC-3 and SBC-2). */
import { type ScsiCommand, Sense } from "./unit.ts";

export const Operation = {
  testUnitReady: 0x00,
  requestSense: 0x03,
  inquiry: 0x12,
  modeSense6: 0x1a,
  startStopUnit: 0x1b,
  preventRemoval: 0x1e,
  readFormatCapacities: 0x23,
  readCapacity: 0x25,
  read10: 0x28,
  write10: 0x2a,
  seek: 0x2b,
  verify: 0x2f,
  synchronizeCache: 0x35,
  readTableOfContents: 0x43,
  getConfiguration: 0x46,
  getEventStatus: 0x4a,
  readDiscInformation: 0x51,
  modeSense10: 0x5a,
  read12: 0xa8,
  write12: 0xaa,
  setSpeed: 0xbb,
  readCd: 0xbe,
} as const;

export const bigEndian = (value: number, length: number): number[] =>
  Array.from({ length }, (_, index) => (value >>> (8 * (length - 1 - index))) & 0xff);
export const zeros = (length: number): number[] => new Array<number>(length).fill(0);

export const NOTHING_TO_DO: ScsiCommand = { needsMedium: true, run: () => Sense.none };

const CURRENT_ERROR = 0x70;
const REMOVABLE = 0x80;
const VITAL_PRODUCT_DATA = 1;
const SCSI_2 = 2;
const StartStop = { start: 1, moveTray: 2, powerCondition: 0xf0 } as const;

/** A read or write whose block count is this many bytes wide. */
export function blockAccess(countBytes: 2 | 4, toHost: boolean): ScsiCommand {
  return {
    needsMedium: true,
    run: (unit, block) =>
      unit.access(block.readUInt32BE(2), countBytes === 2 ? block.readUInt16BE(7) : block.readUInt32BE(6), toHost),
  };
}

export const commonCommands: Record<number, ScsiCommand> = {
  [Operation.testUnitReady]: NOTHING_TO_DO,
  [Operation.seek]: NOTHING_TO_DO,
  [Operation.read10]: blockAccess(2, true),
  [Operation.read12]: blockAccess(4, true),
  [Operation.requestSense]: {
    ignoresAttention: true,
    run(unit, block) {
      const [key, code, qualifier] = bigEndian(unit.fields.sense, 3);
      const additional = [...zeros(4), code, qualifier, ...zeros(4)];
      return unit.reply([CURRENT_ERROR, 0, key, ...zeros(4), additional.length, ...additional], block[4]);
    },
  },
  [Operation.inquiry]: {
    ignoresAttention: true,
    run(unit, block) {
      if (block[1] & VITAL_PRODUCT_DATA) return Sense.invalidField;
      const { deviceType, product } = unit.model;
      const additional = [...zeros(3), ...Buffer.from(`SIMLAB  ${product.padEnd(16)}1.0 `)];
      return unit.reply(
        [deviceType, REMOVABLE, SCSI_2, SCSI_2, additional.length, ...additional],
        block.readUInt16BE(3),
      );
    },
  },
  [Operation.readCapacity]: {
    needsMedium: true,
    run: (unit) =>
      unit.reply([...bigEndian(Math.min(unit.blocks - 1, 0xffffffff), 4), ...bigEndian(unit.model.blockBytes, 4)]),
  },
  [Operation.preventRemoval]: {
    run({ fields }, block) {
      fields.locked = (block[4] & 1) !== 0;
      return Sense.none;
    },
  },
  [Operation.startStopUnit]: {
    run(unit, block) {
      if (block[4] & StartStop.powerCondition || !(block[4] & StartStop.moveTray)) return Sense.none;
      const open = !(block[4] & StartStop.start);
      if (open && unit.fields.locked) return Sense.removalPrevented;
      if (open !== unit.fields.trayOpen) unit.noteChange(open);
      return Sense.none;
    },
  },
};
