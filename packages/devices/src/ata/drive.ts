import { type Geometry, type Nameplate, partitionOverrun, SECTOR_BYTES, standardNameplate } from "@simlab/disk";
import { type Board, MICROSECOND } from "@simlab/machine";
import { checkDisc, OPTICAL_DRIVE } from "../scsi/optical.ts";
import { ScsiUnit } from "../scsi/unit.ts";
import { ImageMedium } from "../storage/image-medium.ts";
import { Transfer } from "../storage/transfer.ts";
import { DISK_COMMANDS, PACKET_COMMANDS } from "./commands.ts";
import { LARGEST_MULTIPLE } from "./identify.ts";
import { AtaError, DeviceBit, newTaskFile, Status } from "./task-file.ts";

export const PACKET_BYTES = 12;
/** What a packet device shows in its count register. */
const Reason = { command: 1, toHost: 2 } as const;
const PACKET_SIGNATURE = { middle: 0x14, high: 0xeb } as const;
const DIAGNOSTICS_PASSED = 1;

export interface DriveBay {
  readonly bus: "parallel" | "serial";
  readonly serial: string;
  readonly isOptical: boolean;
  /** A drive came, went or was exchanged for another. */
  onPlug(): void;
}

/** A hard disk or a DVD drive, apart from the bus that carries its commands and data (ATA8-ACS). */
export class AtaDrive {
  readonly task = newTaskFile();
  readonly medium: ImageMedium;
  readonly transfer: Transfer;
  readonly scsi: ScsiUnit;
  readonly fields;

  constructor(
    private readonly board: Board,
    readonly bay: DriveBay,
  ) {
    this.medium = new ImageMedium(board);
    this.transfer = new Transfer(this.medium);
    this.scsi = new ScsiUnit(OPTICAL_DRIVE, this.medium, this.transfer);
    this.fields = {
      task: this.task,
      medium: this.medium,
      transfer: this.transfer.fields,
      scsi: this.scsi.fields,
      isOptical: bay.isOptical,
      connectable: true,
      /** From a command to its first data. */
      dmaDelay: 5 * MICROSECOND,
      awaitsPacket: false,
      isPacketCommand: false,
      usesDma: false,
      /** The most that PIO moves between two interrupts. */
      blockBytes: 0,
      multiple: LARGEST_MULTIPLE,
      transferMode: 0,
      writeCache: true,
      /** Set by INITIALIZE DEVICE PARAMETERS. With no heads, the nameplate's applies. */
      translation: { heads: 0, sectorsPerTrack: 0 },
    };
  }

  /** A DVD drive is there even when it is empty. */
  get isPresent(): boolean {
    return this.fields.connectable && (this.fields.isOptical || this.medium.size > 0);
  }

  get nameplate(): Nameplate {
    return this.medium.contents?.image.nameplate ?? standardNameplate(this.medium.size / SECTOR_BYTES, this.bay.serial);
  }

  get geometry(): Geometry {
    const { nameplate } = this;
    const { heads, sectorsPerTrack } = this.fields.translation;
    if (heads === 0) return nameplate;
    const cylinders = Math.min(Math.floor(nameplate.sectors / heads / sectorsPerTrack), 0xffff);
    return { cylinders, heads, sectorsPerTrack };
  }

  /** Returns a notice for the user, if there is one. */
  insert(name: string): string {
    const notice = this.medium.insert(name, (image) => {
      if (this.fields.isOptical) return checkDisc(image);
      const overrun = partitionOverrun(image);
      if (overrun) this.board.warn(`${image.path}: ${overrun}.`);
    });
    this.mediumChanged();
    return notice;
  }

  remove(): string {
    const notice = this.medium.remove();
    this.mediumChanged();
    return notice;
  }

  /** Makes this another drive, as far as the guest can tell. */
  replug(): void {
    this.powerOn();
    this.bay.onPlug();
  }

  powerOn(): void {
    Object.assign(this.fields, { multiple: LARGEST_MULTIPLE, transferMode: 0, writeCache: true });
    this.fields.translation.heads = 0;
    this.scsi.reset();
    this.reset();
  }

  /** Ends any command, and shows the signature by which a driver tells the two kinds of drive apart. */
  reset(): void {
    const { isOptical } = this.fields;
    this.finish(AtaError.none);
    Object.assign(this.task, { count: 1, low: 1, middle: 0, high: 0, error: DIAGNOSTICS_PASSED });
    this.task.device &= DeviceBit.slave;
    if (isOptical) Object.assign(this.task, PACKET_SIGNATURE, { status: 0 });
  }

  /** Afterwards the drive awaits a packet, has a transfer, or has finished. */
  execute(code: number): void {
    Object.assign(this.fields, { isPacketCommand: false, usesDma: false, blockBytes: SECTOR_BYTES });
    this.finish(AtaError.none);
    const command = (this.fields.isOptical ? PACKET_COMMANDS : DISK_COMMANDS)[code];
    if (command) command(this);
    else this.finish(AtaError.aborted);
    if (this.fields.awaitsPacket) this.task.count = Reason.command;
    if (this.fields.awaitsPacket || this.transfer.remaining > 0) this.task.status |= Status.dataRequest;
  }

  executePacket(packet: Uint8Array): void {
    this.fields.awaitsPacket = false;
    const accepted = this.scsi.execute(packet);
    if (this.transfer.remaining === 0) this.finishTransfer(accepted);
  }

  /** A packet command tells its driver how long each block of PIO is. */
  announceBlock(length: number): void {
    Object.assign(this.task, { count: Reason.toHost, middle: length & 0xff, high: length >> 8 });
  }

  /** Moves the transfer's next bytes, and finishes the command after the last. */
  move(data: Uint8Array): boolean {
    const { transfer, fields } = this;
    const mustFlush = !transfer.toHost && !fields.writeCache;
    const succeeded = (fields.isPacketCommand ? this.scsi : transfer).move(data) && (!mustFlush || this.medium.flush());
    if (!succeeded || transfer.remaining === 0) this.finishTransfer(succeeded);
    return succeeded;
  }

  finishTransfer(succeeded: boolean): void {
    if (this.fields.isPacketCommand) {
      const senseKey = this.scsi.fields.sense >> 16;
      this.finish(succeeded ? AtaError.none : senseKey << 4);
      this.task.count = Reason.command | Reason.toHost;
    } else if (succeeded) {
      this.finish(AtaError.none);
    } else {
      this.finish(this.transfer.toHost ? AtaError.uncorrectable : AtaError.aborted);
    }
  }

  finish(error: number): void {
    this.transfer.cancel();
    this.fields.awaitsPacket = false;
    this.task.error = error;
    this.task.status = Status.ready | (error ? Status.error : 0);
  }

  private mediumChanged(): void {
    if (this.fields.isOptical) this.scsi.noteChange();
    else this.replug();
  }
}
