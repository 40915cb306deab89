import type { Medium } from "../storage/medium.ts";
import type { Transfer } from "../storage/transfer.ts";

/** A sense key, an additional code and its qualifier, a byte each (SPC-3, 4.5.6). */
export const Sense = {
  none: 0,
  noMedium: 0x023a00,
  writeError: 0x030c00,
  readError: 0x031100,
  unknownCommand: 0x052000,
  outOfRange: 0x052100,
  invalidField: 0x052400,
  removalPrevented: 0x055302,
  mediumChanged: 0x062800,
} as const;

export const MediaEvent = { none: 0, inserted: 2, removed: 3 } as const;

export interface ScsiCommand {
  readonly needsMedium?: boolean;
  /** It runs even while a change of medium waits to be reported. */
  readonly ignoresAttention?: boolean;
  /** Starts the unit's transfer if there is data, and returns a `Sense`. */
  run(unit: ScsiUnit, block: Buffer): number;
}

export interface ScsiModel {
  readonly deviceType: number;
  readonly product: string;
  readonly blockBytes: number;
  /** By operation code. */
  readonly commands: Readonly<Record<number, ScsiCommand>>;
}

const LONGEST_COMMAND = 16;

/** A drive with a removable medium that takes SCSI commands, whichever bus carries them. */
export class ScsiUnit {
  readonly fields = { sense: 0, changed: false, locked: false, trayOpen: false, mediaEvent: 0 };

  constructor(
    readonly model: ScsiModel,
    readonly medium: Medium,
    readonly transfer: Transfer,
  ) {}

  get hasMedium(): boolean {
    return this.medium.size > 0 && !this.fields.trayOpen;
  }

  get blocks(): number {
    return Math.floor(this.medium.size / this.model.blockBytes);
  }

  reset(): void {
    Object.assign(this.fields, { sense: 0, changed: false, locked: false, trayOpen: false, mediaEvent: 0 });
  }

  /** Tells the guest, at its next command, that what it has cached is stale. */
  noteChange(trayOpen = false): void {
    this.fields.trayOpen = trayOpen;
    this.fields.changed = this.hasMedium;
    this.fields.mediaEvent = this.hasMedium ? MediaEvent.inserted : MediaEvent.removed;
  }

  /** Whether the command was accepted. Its data, if it has any, is then in `transfer`. */
  execute(bytes: Uint8Array): boolean {
    const block = Buffer.alloc(LONGEST_COMMAND);
    block.set(bytes.subarray(0, LONGEST_COMMAND));
    this.transfer.cancel();
    this.fields.sense = this.dispatch(block);
    return this.fields.sense === Sense.none;
  }

  move(data: Uint8Array): boolean {
    if (this.transfer.move(data)) return true;
    this.fields.sense = this.transfer.toHost ? Sense.readError : Sense.writeError;
    return false;
  }

  /** For commands: answers with at most `limit` of these bytes. */
  reply(bytes: ArrayLike<number>, limit?: number): number {
    this.transfer.reply(bytes, limit);
    return Sense.none;
  }

  /** For commands: reads or writes blocks. */
  access(first: number, count: number, toHost: boolean): number {
    if (first + count > this.blocks) return Sense.outOfRange;
    this.transfer.access(first * this.model.blockBytes, count * this.model.blockBytes, toHost);
    return Sense.none;
  }

  private dispatch(block: Buffer): number {
    const command: ScsiCommand | undefined = this.model.commands[block[0]];
    if (this.fields.changed && !command?.ignoresAttention) {
      this.fields.changed = false;
      return Sense.mediumChanged;
    }
    if (!command) return Sense.unknownCommand;
    return command.needsMedium && !this.hasMedium ? Sense.noMedium : command.run(this, block);
  }
}
