import { SECTOR_BYTES } from "@simlab/disk";
import type { DmaTransfer } from "../isa-dma/isa-dma.ts";
import type { FloppyController } from "./controller.ts";
import { Select, SIZE_CODE, Status0, Status1 } from "./status.ts";

export type Action = "read" | "write" | "format" | "identify";

const DMA_CHANNEL = 2;
const MULTI_TRACK = 0x80;
/** A format takes a cylinder, head, number and size code for each sector. */
const ID_BYTES = 4;

/** The execution phase of the commands that touch a diskette. */
export class SectorTransfer {
  readonly fields = {
    action: "read" as Action,
    unit: 0,
    cylinder: 0,
    head: 0,
    sector: 0,
    sizeCode: 0,
    lastSector: 0,
    multiTrack: false,
    filler: 0,
    buffer: new Uint8Array(SECTOR_BYTES),
    /** Without DMA: how much of the buffer the guest has moved. */
    offset: 0,
  };

  constructor(
    private readonly controller: FloppyController,
    private readonly dma: DmaTransfer,
  ) {}

  get toHost(): boolean {
    return this.fields.action === "read";
  }

  prepare(action: Action, [code, select, ...rest]: Uint8Array): void {
    const { fields } = this;
    const [unit, head] = [select & Select.drive, select & Select.head ? 1 : 0];
    Object.assign(fields, { action, unit, head, multiTrack: (code & MULTI_TRACK) !== 0 });
    if (action === "read" || action === "write") {
      [fields.cylinder, , fields.sector, fields.sizeCode, fields.lastSector] = rest;
    } else {
      Object.assign(fields, { cylinder: this.drive?.fields.cylinder ?? 0, sector: 1, sizeCode: SIZE_CODE });
      if (action === "format") [fields.sizeCode, fields.lastSector, , fields.filler] = rest;
    }
  }

  /** With DMA this is the whole command. Without, it offers the first byte. */
  run(): void {
    if (!this.openSector()) return;
    if (!this.controller.usesDma) {
      this.controller.requestByte();
      return;
    }
    for (let more = true; more; ) {
      const { bytes, reachedTerminalCount } = this.dma(DMA_CHANNEL, this.data);
      if (!this.toHost) this.data.fill(0, bytes);
      more = bytes === 0 ? this.finish(Status1.overrun) : this.closeSector(reachedTerminalCount) && this.openSector();
    }
  }

  /** Without DMA: takes `value` from the guest, or gives it the next byte. */
  exchangeByte(value: number): number {
    const { fields } = this;
    if (!this.toHost) fields.buffer[fields.offset] = value;
    const byte = fields.buffer[fields.offset++];
    if (fields.offset < this.data.length || (this.closeSector(false) && this.openSector()))
      this.controller.requestByte();
    return byte;
  }

  private get drive() {
    return this.controller.drives.at(this.fields.unit);
  }

  private get data(): Uint8Array {
    return this.fields.buffer.subarray(0, this.fields.action === "format" ? ID_BYTES : SECTOR_BYTES);
  }

  /** This and `closeSector` return false once the command has finished. */
  private openSector(): boolean {
    const { drive, fields } = this;
    if (!drive?.format?.rates.includes(this.controller.fields.rate)) return this.finish(Status1.missingAddressMark);
    const position = drive.positionOf(fields.cylinder, fields.head, fields.sector);
    if (position === undefined || fields.sizeCode !== SIZE_CODE) return this.finish(Status1.noData);
    if (fields.action === "identify") return this.finish(Status1.none);
    fields.offset = 0;
    return !this.toHost || drive.medium.read(position, fields.buffer) || this.finish(Status1.dataError);
  }

  private closeSector(isLast: boolean): boolean {
    const { drive, fields } = this;
    const isFormat = fields.action === "format";
    if (!this.toHost) {
      const position = drive?.positionOf(fields.cylinder, fields.head, isFormat ? fields.buffer[2] : fields.sector);
      if (position === undefined) return this.finish(Status1.noData);
      if (isFormat) fields.buffer.fill(fields.filler);
      if (!drive?.medium.write(position, fields.buffer)) return this.finish(Status1.dataError);
    }
    if (fields.sector !== fields.lastSector) {
      fields.sector++;
    } else if (isFormat) {
      return this.finish(Status1.none);
    } else {
      fields.sector = 1;
      if (fields.multiTrack) fields.head ^= 1;
      if (!fields.multiTrack || fields.head === 0) {
        fields.cylinder++;
        return this.finish(isLast ? Status1.none : Status1.endOfCylinder);
      }
    }
    return !isLast || this.finish(Status1.none);
  }

  private finish(problem: number): false {
    const { unit, cylinder, head, sector, sizeCode } = this.fields;
    const status = (problem ? Status0.abnormal : 0) | (head ? Select.head : 0) | unit;
    this.controller.answer([status, problem, 0, cylinder, head, sector, sizeCode]);
    this.controller.interrupt();
    return false;
  }
}
