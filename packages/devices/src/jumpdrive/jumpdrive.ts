import { deviceType } from "@simlab/machine";
import { REMOVABLE_DISK } from "../scsi/removable-disk.ts";
import { ScsiUnit } from "../scsi/unit.ts";
import { Transfer } from "../storage/transfer.ts";
import { usbPorts } from "../usb/usb-device.ts";
import { jumpDriveCommands } from "./automation.ts";
import { Flash } from "./flash.ts";
import { MassStorage } from "./mass-storage.ts";

/** A USB stick whose files the host can reach. It is plugged in once it has contents. */
export const jumpdrive = deviceType({}, (board) => {
  const port = usbPorts.take(board);
  const flash = new Flash(board);
  const unit = new ScsiUnit(REMOVABLE_DISK, flash, new Transfer(flash));
  const storage = new MassStorage(unit);
  const fields = { flash, scsi: unit.fields, transfer: unit.transfer.fields, usb: storage.fields, announced: false };
  port.device = storage;
  return {
    fields,
    commands: jumpDriveCommands(board, flash, () => {
      if (fields.announced) unit.noteChange();
      else port.notePlug();
      fields.announced = true;
    }),
    reset() {
      unit.reset();
      storage.busReset();
    },
  };
});
