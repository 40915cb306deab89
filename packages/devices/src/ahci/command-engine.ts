import { type Board, MICROSECOND } from "@simlab/machine";
import { PACKET_BYTES } from "../ata/drive.ts";
import { AtaError, SOFTWARE_RESET, Status } from "../ata/task-file.ts";
import { readWords, writeWords } from "../storage/guest-words.ts";
import { ScatterList, type Segment } from "../storage/scatter.ts";
import { COMMAND_SLOTS } from "./controller.ts";
import { FisByte, FisFlag, FisType, loadTaskFile, pioSetupFis, Received } from "./fis.ts";
import type { AhciPort } from "./port.ts";
import { Cause, CI, CLB, TFD } from "./port-registers.ts";

/** AHCI 1.3, 4.2: a header in the command list, and the table that it points to. */
const Header = { bytes: 32, transferred: 4 } as const;
const Table = { packet: 0x40, regions: 0x80, alignment: 0x80 } as const;
const Region = { bytes: 16, count: 0x3fffff } as const;
const FETCH_DELAY = MICROSECOND;

/** Runs a port's issued commands one after another. After an error it halts until the driver stops the port. */
export class CommandEngine {
  readonly fields;
  private readonly list: ScatterList;

  constructor(
    private readonly board: Board,
    private readonly port: AhciPort,
  ) {
    this.list = new ScatterList(board.memory, (index) => this.segmentAt(index));
    this.fields = {
      slot: 0,
      halted: false,
      table: 0,
      regions: 0,
      transferred: 0,
      list: this.list.fields,
      step: board.clock.timer(() => this.step()),
    };
  }

  stop(): void {
    Object.assign(this.fields, { slot: 0, halted: false });
    this.fields.step.cancel();
    this.port.drive.transfer.cancel();
  }

  resume(): void {
    if (this.hasWork && !this.fields.step.armed) this.fields.step.after(FETCH_DELAY);
  }

  private get hasWork(): boolean {
    const { registers, isLinked, controller } = this.port;
    return registers.get(CI) !== 0 && !this.fields.halted && isLinked && controller.pci.isBusMaster;
  }

  private get header(): number {
    return this.port.registers.get(CLB) + this.fields.slot * Header.bytes;
  }

  private step(): void {
    if (!this.hasWork) return;
    if (this.port.drive.transfer.remaining > 0) this.burst();
    else this.fetch();
  }

  private fetch(): void {
    const { fields, port } = this;
    const { drive, registers } = port;
    while (!(registers.get(CI) & (1 << fields.slot))) fields.slot = (fields.slot + 1) % COMMAND_SLOTS;
    const [description, , table] = readWords(this.board.memory, this.header, 3);
    Object.assign(fields, { table: table - (table % Table.alignment), regions: description >>> 16, transferred: 0 });
    this.list.rewind(fields.regions === 0);
    const fis = new Uint8Array(Table.packet + PACKET_BYTES);
    this.board.memory.read(fields.table, fis);

    if (fis[FisByte.type] !== FisType.toDevice) {
      drive.finish(AtaError.aborted);
    } else if (fis[FisByte.flags] & FisFlag.isCommand) {
      loadTaskFile(drive.task, fis);
      drive.execute(fis[FisByte.command]);
      if (drive.fields.awaitsPacket) drive.executePacket(fis.subarray(Table.packet));
    } else {
      if (fis[FisByte.control] & SOFTWARE_RESET) registers.set(TFD, Status.busy);
      else port.resetDrive();
      this.retire();
      return;
    }
    if (drive.transfer.remaining === 0) {
      this.complete(0);
    } else {
      registers.set(TFD, Status.busy);
      fields.step.after(drive.fields.dmaDelay);
    }
  }

  private burst(): void {
    const { drive } = this.port;
    const { transfer } = drive;
    const { bytes, ticks } = this.list.burst(transfer.remaining, transfer.toHost, (data) => drive.move(data));
    this.fields.transferred += bytes;
    if (transfer.remaining === 0) {
      this.complete(0);
    } else if (this.list.fields.ended) {
      drive.finish(AtaError.aborted);
      this.complete(Cause.overflow);
    } else {
      this.fields.step.after(ticks);
    }
  }

  private complete(causes: number): void {
    const { port, fields } = this;
    const { task, transfer } = port.drive;
    const wasPio = fields.transferred > 0 && !port.drive.fields.usesDma;
    writeWords(this.board.memory, this.header + Header.transferred, [fields.transferred]);
    if (wasPio) port.receive(Received.pioSetup, pioSetupFis(task, transfer.toHost, fields.transferred));
    port.reportStatus(true);
    fields.halted = (task.status & Status.error) !== 0;
    if (!fields.halted) this.retire();
    port.raise(
      causes | Cause.registerFis | (wasPio ? Cause.pioSetupFis : 0) | (fields.halted ? Cause.taskFileError : 0),
    );
  }

  private retire(): void {
    const { registers } = this.port;
    registers.set(CI, registers.get(CI) & ~(1 << this.fields.slot));
    this.resume();
  }

  private segmentAt(index: number): Segment {
    const { table, regions } = this.fields;
    const [address, , , control] = readWords(this.board.memory, table + Table.regions + index * Region.bytes, 4);
    return { address, length: (control & Region.count) + 1, isLast: index + 1 >= regions };
  }
}
