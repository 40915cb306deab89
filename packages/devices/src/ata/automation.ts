/** The automation commands that SimNow gives both IDE and SATA drives. */
import { SECTOR_BYTES } from "@simlab/disk";
import { InputError, MICROSECOND } from "@simlab/machine";
import { type Commands, choose, command, describeSwitch, parseSwitch, parseWhole, SWITCH } from "../command-parts.ts";
import { checkDisc } from "../scsi/optical.ts";
import type { ImageType } from "../storage/image-medium.ts";
import { journalCommands } from "../storage/journal-commands.ts";
import type { AtaDrive } from "./drive.ts";

const LONGEST_DELAY_MICROSECONDS = 10_000_000;

function describe({ medium, fields, scsi }: AtaDrive): string {
  const volume = medium.contents;
  const kind = fields.isOptical ? "DVD-ROM drive" : "Hard disk";
  if (!volume) return `${kind}: no image`;
  const blockBytes = fields.isOptical ? scsi.model.blockBytes : SECTOR_BYTES;
  return [
    `${kind}: ${volume.image.path}`,
    `Image: ${volume.image.format}, ${Math.floor(volume.size / blockBytes)} blocks of ${blockBytes} bytes`,
    fields.isOptical
      ? `Tray: ${scsi.fields.trayOpen ? "open" : "closed"}${scsi.fields.locked ? ", locked" : ""}`
      : `Journal: ${describeSwitch(volume.journaling)}, ${volume.journal.bytes} bytes`,
  ].join("\n");
}

/** `onUse` is called when the user asks for a drive here, so that its controller appears. */
export function driveCommands(drive: AtaDrive, onUse: () => void): Commands {
  const { medium, fields } = drive;
  const requireConnectable = (): void => {
    if (!fields.connectable) throw new InputError("The port is not connectable. Turn it on with setConnectable.");
  };
  const insert = (file: string): string => {
    requireConnectable();
    const notice = drive.insert(file);
    onUse();
    return notice;
  };
  const setDMADelay = command(["MICROSECONDS"], "Sets the time from a DMA command to its data.", (delay) => {
    fields.dmaDelay = parseWhole(delay, 0, LONGEST_DELAY_MICROSECONDS, "The delay") * MICROSECOND;
  });
  return {
    image: command(["FILE"], "Puts an image in the drive, with an empty journal.", insert),
    getImage: command([], "Shows the image's path.", () => medium.contents?.image.path),
    status: command([], "Describes the drive, its image and its journal.", () => describe(drive)),
    ...journalCommands(medium),
    dvdromStatus: command([], "Shows whether the drive is a DVD-ROM drive.", () => describeSwitch(fields.isOptical)),
    setDVDROM: command([SWITCH], "Makes the drive a DVD-ROM drive, or a hard disk.", (state) => {
      requireConnectable();
      const isOptical = parseSwitch(state);
      if (isOptical && medium.contents) checkDisc(medium.contents.image);
      if (isOptical) onUse();
      if (isOptical === fields.isOptical) return;
      fields.isOptical = isOptical;
      drive.replug();
    }),
    eject: command(["off|FILE"], "Takes the disc out, even if it is locked in, and may put in another.", (file) => {
      if (!fields.isOptical) throw new InputError("Only a DVD-ROM drive can eject.");
      return file.toLowerCase() === "off" ? drive.remove() : insert(file);
    }),
    setDMADelay,
    dmaDelay: { ...setDMADelay, summary: "The same as setDMADelay." },
    setImageType: command(["ID|RAW|AUTO"], "Says whether the next image has an IDENTIFY header.", (type) => {
      medium.imageType = choose<ImageType>(type, { id: "id", raw: "raw", auto: "auto" });
    }),
    getImageType: command([], "Shows what setImageType chose.", () => medium.imageType.toUpperCase()),
  };
}

/** These apply to a whole port, which for IDE is two drives. */
export function portCommands(drives: readonly AtaDrive[]): Commands {
  return {
    setConnectable: command([SWITCH], "Off removes the port's drives and their images.", (state) => {
      const connectable = parseSwitch(state);
      const notices = drives.map((drive) => {
        if (connectable === drive.fields.connectable) return "";
        drive.fields.connectable = connectable;
        const notice = drive.medium.remove();
        drive.replug();
        return notice;
      });
      return notices.filter(Boolean).join("\n");
    }),
    getConnectable: command([], "Shows whether the port takes drives.", () =>
      describeSwitch(drives[0].fields.connectable),
    ),
  };
}
