import { FatDrive, filledPieces, formatFat32, type Journal, MEBIBYTE, openImage, writeImage } from "@simlab/disk";
import { type Board, InputError, SECOND } from "@simlab/machine";
import { type Commands, command, parseWhole } from "../command-parts.ts";
import { type Flash, Mebibytes } from "./flash.ts";

const SIZE_COLUMN = 10;

/** The guest chose some of these names, and they must not steer the user's terminal. */
const printable = (text: string): string => text.replace(/\p{Cc}/gu, "?");
const available = (drive: FatDrive): string => `${(drive.freeBytes / MEBIBYTE).toFixed(2)} Mbytes Available`;

/** `onChange` is called once the host has changed what the guest may have cached. */
export function jumpDriveCommands(board: Board, flash: Flash, onChange: () => void): Commands {
  const contents = (): Journal => {
    if (!flash.contents) throw new InputError("The JumpDrive is empty. Use initialize or loadImage first.");
    return flash.contents;
  };
  const replace = (size: number, fill: (fresh: Journal) => void): void => {
    flash.replace(size, fill);
    onChange();
  };
  const sizeOf = (word: string): number => parseWhole(word, Mebibytes.least, Mebibytes.most, "The size") * MEBIBYTE;
  /** New files carry the machine's date, so that runs repeat. */
  const mount = (onCopy?: (from: string, to: string) => void): FatDrive =>
    new FatDrive(contents(), new Date((board.startDate + board.clock.now / SECOND) * 1000), onCopy);

  function copying(verb: string, work: (drive: FatDrive) => string | undefined): string {
    const lines: string[] = [];
    const last = work(mount((from, to) => lines.push(printable(`${verb} ${from} ---> ${to}`))));
    return [...lines, ...(last ? [last] : [])].join("\n");
  }
  function importing(work: (drive: FatDrive) => void): string {
    if (!flash.contents) replace(Mebibytes.least * MEBIBYTE, formatFat32);
    try {
      return copying("Importing", (drive) => {
        work(drive);
        return available(drive);
      });
    } finally {
      onChange();
    }
  }
  const exporting = (work: (drive: FatDrive) => void): string => copying("Exporting", (drive) => void work(drive));

  return {
    initialize: command(["MEBIBYTES"], "Empties the drive and gives it one FAT32 partition.", (size) =>
      replace(sizeOf(size), formatFat32),
    ),
    size: command(["MEBIBYTES"], "Empties the drive and leaves it for the guest to format.", (size) =>
      replace(sizeOf(size), () => {}),
    ),
    loadImage: command(["HOST_FILE"], "Copies an image into the drive.", (name) => {
      const image = openImage(board.findImage(name));
      try {
        if (image.size > Mebibytes.most * MEBIBYTE) throw new InputError(`${name} is over the JumpDrive's 8 GiB.`);
        replace(image.size, (fresh) => {
          for (const { position, data } of filledPieces(image)) fresh.write(position, data);
        });
      } finally {
        image.close();
      }
    }),
    saveImage: command(["HOST_FILE"], "Writes the drive to a raw image.", (file) =>
      writeImage(file, contents(), { format: "raw" }),
    ),
    importFile: command(["HOST_FILE", "DRIVE_FILE"], "Copies a file to the drive.", (from, to) =>
      importing((drive) => drive.importFile(from, to)),
    ),
    importDir: command(
      ["HOST_PATH", "DRIVE_FOLDER"],
      "Copies a folder, or what matches * and ?, to the drive.",
      (from, to) => importing((drive) => drive.importFolder(from, to)),
    ),
    exportFile: command(["DRIVE_FILE", "HOST_FILE"], "Copies a file to the host.", (from, to) =>
      exporting((drive) => drive.exportFile(from, to)),
    ),
    exportDir: command(
      ["DRIVE_PATH", "HOST_FOLDER"],
      "Copies a folder, or what matches * and ?, to the host.",
      (from, to) => exporting((drive) => drive.exportFolder(from, to)),
    ),
    dir: command(["DRIVE_PATH"], "Lists a folder.", (path) => {
      const rows = mount()
        .list(path)
        .map(
          ({ isFolder, size, name }) =>
            `${String(isFolder ? "<DIR>" : size).padStart(SIZE_COLUMN)}  ${printable(name)}`,
        );
      return [`Directory of: ${path}`, ...rows].join("\n");
    }),
    free: command([], "Shows the free space.", () => available(mount())),
  };
}
