import { type AtaDrive, PACKET_BYTES } from "../ata/drive.ts";
import { Status } from "../ata/task-file.ts";

const LARGEST_BLOCK = 0x10000;

/** PIO: the block that a guest is moving through the data register, a word at a time. */
export class DataPort {
  readonly fields = { block: new Uint8Array(LARGEST_BLOCK), offset: 0, length: 0, toHost: false };

  constructor(private readonly interrupt: () => void) {}

  close(): void {
    this.fields.length = 0;
  }

  /** Opens the next block of a command or of its packet, and interrupts if the protocol does so at this point. */
  proceed(drive: AtaDrive, isFirst: boolean): void {
    const { transfer, task } = drive;
    const { awaitsPacket, isPacketCommand, usesDma, blockBytes } = drive.fields;
    this.close();
    if (awaitsPacket) {
      Object.assign(this.fields, { offset: 0, length: PACKET_BYTES, toHost: false });
    } else if (transfer.remaining === 0) {
      this.interrupt();
    } else if (!usesDma) {
      const length = Math.min(blockBytes, transfer.remaining);
      const { toHost } = transfer;
      if (!toHost || drive.move(this.fields.block.subarray(0, length))) {
        Object.assign(this.fields, { offset: 0, length, toHost });
        task.status |= Status.dataRequest;
        if (isPacketCommand) drive.announceBlock(length);
      }
      if (toHost || !isFirst) this.interrupt();
    }
  }

  read(drive: AtaDrive, size: number): number {
    const { fields } = this;
    if (!fields.toHost || fields.length === 0) return 0;
    let value = 0;
    for (let shift = 0; shift < width(size) * 8 && fields.offset < fields.length; shift += 8) {
      value |= fields.block[fields.offset++] << shift;
    }
    if (fields.offset < fields.length) return value;
    if (drive.transfer.remaining > 0) {
      this.proceed(drive, false);
    } else {
      this.close();
      drive.finishTransfer(true);
      // After a disk's last block there is no interrupt.
      if (drive.fields.isPacketCommand) this.interrupt();
    }
    return value;
  }

  write(drive: AtaDrive, size: number, value: number): void {
    const { fields } = this;
    if (fields.toHost || fields.length === 0) return;
    for (let shift = 0; shift < width(size) * 8 && fields.offset < fields.length; shift += 8) {
      fields.block[fields.offset++] = value >>> shift;
    }
    if (fields.offset < fields.length) return;
    const data = fields.block.subarray(0, fields.length);
    if (drive.fields.awaitsPacket) drive.executePacket(data);
    else drive.move(data);
    this.proceed(drive, false);
  }
}

/** The register is 16 bits wide, so that a byte's access still moves a word. */
function width(size: number): number {
  return Math.max(size, 2);
}
