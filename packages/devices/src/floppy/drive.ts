import { type Geometry, refuseImage, SECTOR_BYTES } from "@simlab/disk";
import type { Board } from "@simlab/machine";
import { type Commands, command } from "../command-parts.ts";
import { ImageMedium } from "../storage/image-medium.ts";
import { journalCommands } from "../storage/journal-commands.ts";

interface Format extends Geometry {
  /** The CMOS code of the drive that takes it. */
  readonly driveType: number;
  /** The data rates at which it can be read. */
  readonly rates: readonly number[];
}

const Rate = { k500: 0, k300: 1, k250: 2, m1: 3 } as const;
const DriveType = { none: 0, k360: 1, m1_2: 2, m1_44: 4, m2_88: 5 } as const;
const FORMATS: readonly Format[] = [
  { cylinders: 40, heads: 2, sectorsPerTrack: 9, driveType: DriveType.k360, rates: [Rate.k250, Rate.k300] },
  { cylinders: 80, heads: 2, sectorsPerTrack: 9, driveType: DriveType.m1_44, rates: [Rate.k250] },
  { cylinders: 80, heads: 2, sectorsPerTrack: 15, driveType: DriveType.m1_2, rates: [Rate.k500] },
  { cylinders: 80, heads: 2, sectorsPerTrack: 18, driveType: DriveType.m1_44, rates: [Rate.k500] },
  { cylinders: 80, heads: 2, sectorsPerTrack: 36, driveType: DriveType.m2_88, rates: [Rate.m1] },
];

const bytesOf = (format: Geometry): number => format.cylinders * format.heads * format.sectorsPerTrack * SECTOR_BYTES;
const formatOf = (size: number): Format | undefined => FORMATS.find((format) => bytesOf(format) === size);

/** A drive exists once it has been given a diskette, and is of the type that the last one needed. */
export class FloppyDrive {
  readonly medium: ImageMedium;
  readonly fields;
  readonly commands: Commands;

  constructor(board: Board, onTypeChange: () => void) {
    const medium = new ImageMedium(board);
    this.medium = medium;
    this.fields = { medium, type: DriveType.none as number, cylinder: 0, changed: true };
    this.commands = {
      setFloppy: command(["FILE"], "Puts a diskette in the drive, with an empty journal.", (file) => {
        const notice = medium.insert(file, ({ path, size }) => {
          if (formatOf(size)) return;
          const sizes = FORMATS.map(bytesOf).join(", ");
          refuseImage(path, `it is cut off or no diskette: it has ${size} bytes, and a diskette one of ${sizes}`);
        });
        Object.assign(this.fields, { changed: true, type: this.format?.driveType });
        onTypeChange();
        return notice;
      }),
      getFloppy: command([], "Shows the path of the diskette's image.", () => medium.contents?.image.path),
      ejectFloppy: command([], "Takes the diskette out.", () => {
        this.fields.changed = true;
        return medium.remove();
      }),
      ...journalCommands(medium),
    };
  }

  get isPresent(): boolean {
    return this.fields.type !== DriveType.none;
  }

  get format(): Format | undefined {
    return formatOf(this.medium.size);
  }

  /** A step with a diskette in the drive clears the change line. */
  seek(cylinder: number): void {
    this.fields.cylinder = cylinder;
    if (this.format) this.fields.changed = false;
  }

  /** Undefined if the diskette has no such sector. */
  positionOf(cylinder: number, head: number, sector: number): number | undefined {
    const { format } = this;
    if (!format || cylinder >= format.cylinders || sector < 1 || sector > format.sectorsPerTrack) return undefined;
    return ((cylinder * format.heads + head) * format.sectorsPerTrack + sector - 1) * SECTOR_BYTES;
  }
}
