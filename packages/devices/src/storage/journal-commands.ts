import { type Commands, command, describeSwitch, parseSwitch, SWITCH } from "../command-parts.ts";
import type { ImageMedium } from "./image-medium.ts";

export function journalCommands(medium: ImageMedium): Commands {
  return {
    journal: command([SWITCH], "With the journal off, the guest writes to the image itself.", (state) =>
      medium.setJournaling(parseSwitch(state)),
    ),
    journalStatus: command([], "Shows whether the journal is on.", () => describeSwitch(medium.journaling)),
    journalSize: command([], "Shows how many bytes the journal holds.", () => medium.volume.journal.bytes),
    journalSave: command(["FILE"], "Writes the journal to a file.", (file) => medium.volume.saveJournal(file)),
    journalLoad: command(["FILE"], "Replaces the journal with a saved one.", (file) => medium.volume.loadJournal(file)),
    journalCommit: command([], "Moves the journal into the image.", () => medium.volume.commit()),
    journalClear: command([], "Discards the journal.", () => medium.volume.journal.clear()),
  };
}
