import { blankContents, Journal, MEBIBYTE, SECTOR_BYTES } from "@simlab/disk";
import { restoreField, type SavedRecord, SavedStateError, type SavedValue } from "@simlab/machine";
import { Medium, restoreExtents, saveExtents } from "../storage/medium.ts";

export const Mebibytes = { least: 64, most: 8192 } as const;

/** The JumpDrive's memory: a journal over nothing, so that a checkpoint holds all of it and needs no file. */
export class Flash extends Medium {
  contents: Journal | undefined;

  /** If `fill` throws, the earlier contents stay. */
  replace(size: number, fill: (fresh: Journal) => void): void {
    const fresh = new Journal(blankContents(size));
    try {
      fill(fresh);
    } catch (error) {
      fresh.clear();
      throw error;
    }
    this.contents?.clear();
    this.contents = size > 0 ? fresh : undefined;
  }

  override release(): void {
    this.contents?.clear();
  }

  save(): SavedValue {
    return { size: this.size, written: saveExtents(this.contents) };
  }

  restore(saved: SavedValue, path: string): void {
    const { written = [], ...rest } = saved as SavedRecord;
    const { size } = restoreField({ size: 0 }, rest, path);
    if (!(size >= 0 && size <= Mebibytes.most * MEBIBYTE && size % SECTOR_BYTES === 0)) {
      throw new SavedStateError(`${path}.size`, "is out of range");
    }
    this.replace(size, (fresh) => restoreExtents(fresh, written, `${path}.written`));
  }
}
