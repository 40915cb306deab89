import { SECTOR_BYTES } from "@simlab/disk";
import { bigEndian, blockAccess, commonCommands, NOTHING_TO_DO, Operation, zeros } from "./common-commands.ts";
import type { ScsiModel } from "./unit.ts";

const FORMATTED_MEDIUM = 2;
/** The caching page, with every bit clear: there is no write cache. */
const CACHING_PAGE = [0x08, 0x12, ...zeros(0x12)];

/** A writable disk, as a USB stick presents one (SBC-2). */
export const REMOVABLE_DISK: ScsiModel = {
  deviceType: 0,
  product: "JumpDrive",
  blockBytes: SECTOR_BYTES,
  commands: {
    ...commonCommands,
    [Operation.write10]: blockAccess(2, false),
    [Operation.write12]: blockAccess(4, false),
    [Operation.verify]: NOTHING_TO_DO,
    [Operation.synchronizeCache]: NOTHING_TO_DO,
    [Operation.modeSense6]: {
      run: (unit, block) => unit.reply([CACHING_PAGE.length + 3, ...zeros(3), ...CACHING_PAGE], block[4]),
    },
    [Operation.modeSense10]: {
      run: (unit, block) =>
        unit.reply([0, CACHING_PAGE.length + 6, ...zeros(6), ...CACHING_PAGE], block.readUInt16BE(7)),
    },
    [Operation.readFormatCapacities]: {
      needsMedium: true,
      run(unit, block) {
        const capacity = [...bigEndian(unit.blocks, 4), FORMATTED_MEDIUM, ...bigEndian(SECTOR_BYTES, 3)];
        return unit.reply([...bigEndian(capacity.length, 4), ...capacity], block.readUInt16BE(7));
      },
    },
  },
};
