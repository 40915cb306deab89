import type { Board, PciFunction } from "@simlab/machine";
import type { AtaDrive } from "../ata/drive.ts";
import { readWords } from "../storage/guest-words.ts";
import { ScatterList, type Segment } from "../storage/scatter.ts";

const Port = { command: 0, status: 2, table: 4 } as const;
const Command = { start: 1, toMemory: 8 } as const;
const Status = { active: 1, error: 2, interrupt: 4, driveCapable: 0x60 } as const;
const ENTRY_BYTES = 8;
const END_OF_TABLE = 0x80000000;
/** Neither a buffer nor the table may be longer. */
const LIMIT_BYTES = 0x10000;

export interface DmaClient {
  /** The drive that has data to move by DMA. */
  readonly waitingDrive: AtaDrive | undefined;
  interrupt(): void;
}

/** One channel's DMA engine, which follows a table of physical regions (SFF-8038i). */
export class BusMaster {
  readonly fields;
  private readonly list: ScatterList;

  constructor(
    private readonly board: Board,
    private readonly pci: PciFunction,
    private readonly channel: DmaClient,
  ) {
    this.list = new ScatterList(board.memory, (index) => this.segmentAt(index));
    this.fields = {
      command: 0,
      status: 0,
      table: 0,
      list: this.list.fields,
      burst: board.clock.timer(() => this.burst()),
    };
  }

  reset(): void {
    Object.assign(this.fields, { command: 0, status: 0, table: 0 });
    this.fields.burst.cancel();
  }

  read(offset: number): number {
    const { command, status, table } = this.fields;
    if (offset >= Port.table) return table >>> ((offset - Port.table) * 8);
    return offset === Port.command ? command : offset === Port.status ? status : 0;
  }

  write(offset: number, _size: number, value: number): void {
    const { fields } = this;
    if (offset >= Port.table) {
      const shift = (offset - Port.table) * 8;
      fields.table = (((fields.table & ~(0xff << shift)) | (value << shift)) & ~3) >>> 0;
    } else if (offset === Port.status) {
      const kept = Status.active | (~value & (Status.error | Status.interrupt));
      fields.status = (fields.status & kept) | (value & Status.driveCapable);
    } else if (offset === Port.command) {
      if (value & ~fields.command & Command.start) {
        fields.status |= Status.active;
        this.list.rewind();
      }
      if (!(value & Command.start)) fields.status &= ~Status.active;
      fields.command = value & (Command.start | Command.toMemory);
      this.resume();
    }
  }

  noteInterrupt(): void {
    this.fields.status |= Status.interrupt;
  }

  /** The drive's command, the start bit and leave to master the bus may come in any order. */
  resume(): void {
    const drive = this.readyDrive();
    if (drive && !this.fields.burst.armed) this.fields.burst.after(drive.fields.dmaDelay);
  }

  private readyDrive(): AtaDrive | undefined {
    return this.fields.status & Status.active && this.pci.isBusMaster ? this.channel.waitingDrive : undefined;
  }

  /** A table that is too short stops the engine with no interrupt, and one that is too long leaves it active. */
  private burst(): void {
    const drive = this.readyDrive();
    if (!drive) return;
    const { transfer } = drive;
    const { ticks } = this.list.burst(transfer.remaining, transfer.toHost, (data) => drive.move(data));
    if (this.list.fields.ended) this.fields.status &= ~Status.active;
    if (transfer.remaining === 0) this.channel.interrupt();
    else this.fields.burst.after(ticks);
  }

  private segmentAt(index: number): Segment {
    const [address, control] = readWords(this.board.memory, this.fields.table + index * ENTRY_BYTES, 2);
    return {
      address: address - (address & 1),
      length: control & (LIMIT_BYTES - 2) || LIMIT_BYTES,
      isLast: (control & END_OF_TABLE) !== 0 || (index + 1) * ENTRY_BYTES >= LIMIT_BYTES,
    };
  }
}
