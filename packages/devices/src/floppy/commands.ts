/** The 82077AA's commands (its datasheet, table 5-1). */
import type { FloppyController } from "./controller.ts";
import type { Action } from "./sector-transfer.ts";
import { Select, Status0, Status3 } from "./status.ts";

export interface FloppyCommand {
  /** With the code itself. */
  readonly length: number;
  run(controller: FloppyController, bytes: Uint8Array): void;
}

const Code = {
  specify: 0x03,
  senseDriveStatus: 0x04,
  write: 0x05,
  read: 0x06,
  recalibrate: 0x07,
  senseInterrupt: 0x08,
  readId: 0x0a,
  format: 0x0d,
  dumpRegisters: 0x0e,
  seek: 0x0f,
  version: 0x10,
  perpendicular: 0x12,
  configure: 0x13,
  lock: 0x14,
} as const;
/** The upper three bits of a command's first byte are its options. */
const CODE_BITS = 0x1f;
const Option = { relative: 0x80, inwards: 0x40, lock: 0x80 } as const;
const ENHANCED_CONTROLLER = 0x90;
const LOCKED = 0x10;

const onDiskette = (action: Action, length: number): FloppyCommand => ({
  length,
  run: (controller, bytes) => controller.beginTransfer(action, bytes),
});

function seek(controller: FloppyController, [code, select, steps]: Uint8Array): void {
  const from = controller.drives.at(select & Select.drive)?.fields.cylinder ?? 0;
  const relative = Math.max(0, from + (code & Option.inwards ? steps : -steps)) & 0xff;
  controller.seek(select & (Select.drive | Select.head), code & Option.relative ? relative : steps);
}

function senseInterrupt(controller: FloppyController): void {
  const { pending } = controller.fields;
  const unit = pending.findIndex((status) => status !== 0);
  controller.acknowledge();
  if (unit < 0) {
    controller.answer([Status0.invalid]);
  } else {
    controller.answer([pending[unit], controller.drives.at(unit)?.fields.cylinder ?? 0]);
    pending[unit] = 0;
  }
}

function senseDriveStatus(controller: FloppyController, [, select]: Uint8Array): void {
  const drive = controller.drives.at(select & Select.drive);
  const trackZero = drive?.isPresent && drive.fields.cylinder === 0 ? Status3.trackZero : 0;
  controller.answer([Status3.ready | Status3.twoSided | trackZero | (select & (Select.drive | Select.head))]);
}

function dumpRegisters(controller: FloppyController): void {
  const { timings, locked, configuration, transfer } = controller.fields;
  const cylinders = controller.drives.map(({ fields }) => fields.cylinder);
  controller.answer([...cylinders, 0, 0, ...timings, transfer.lastSector, locked ? Option.lock : 0, ...configuration]);
}

function lock(controller: FloppyController, [code]: Uint8Array): void {
  controller.fields.locked = (code & Option.lock) !== 0;
  controller.answer([controller.fields.locked ? LOCKED : 0]);
}

const INVALID: FloppyCommand = { length: 1, run: (controller) => controller.answer([Status0.invalid]) };

const COMMANDS: Readonly<Record<number, FloppyCommand>> = {
  [Code.read]: onDiskette("read", 9),
  [Code.write]: onDiskette("write", 9),
  [Code.format]: onDiskette("format", 6),
  [Code.readId]: onDiskette("identify", 2),
  [Code.seek]: { length: 3, run: seek },
  [Code.recalibrate]: { length: 2, run: (controller, [, select]) => controller.seek(select & Select.drive, 0) },
  [Code.senseInterrupt]: { length: 1, run: senseInterrupt },
  [Code.senseDriveStatus]: { length: 2, run: senseDriveStatus },
  [Code.dumpRegisters]: { length: 1, run: dumpRegisters },
  [Code.lock]: { length: 1, run: lock },
  [Code.version]: { length: 1, run: (controller) => controller.answer([ENHANCED_CONTROLLER]) },
  [Code.specify]: { length: 3, run: ({ fields }, bytes) => fields.timings.set(bytes.subarray(1)) },
  [Code.configure]: { length: 4, run: ({ fields }, bytes) => fields.configuration.set(bytes.subarray(2)) },
  [Code.perpendicular]: { length: 2, run() {} },
};

export function floppyCommand(firstByte: number): FloppyCommand {
  return COMMANDS[firstByte & CODE_BITS] ?? INVALID;
}
