/** The JEDEC command sequences of two families of flash chips. Each operation is over at once. */
import { KIBIBYTE } from "@simlab/machine";

export const SEQUENCES = ["SST", "ATMEL"] as const;
export type Sequence = (typeof SEQUENCES)[number];

const UNLOCK = [
  { address: 0x5555, value: 0xaa },
  { address: 0x2aaa, value: 0x55 },
];
const COMMAND_ADDRESS_MASK = 0x7fff;
const Opcode = { eraseChip: 0x10, eraseSector: 0x30, erase: 0x80, identify: 0x90, program: 0xa0, exit: 0xf0 } as const;
const ERASED = 0xff;
const SST_SECTOR_BYTES = 4 * KIBIBYTE;
/** SST39SF010A, 020A and 040, and AT29C010A, 020 and 040A: the chips of 128K, 256K and 512K. */
const IDENTITIES = {
  SST: { maker: 0xbf, chips: [0xb5, 0xb6, 0xb7] },
  ATMEL: { maker: 0x1f, chips: [0xd5, 0xda, 0xa4] },
};
const SMALLEST_CHIP = 128 * KIBIBYTE;
/** An AT29 takes a pause of this many nanoseconds for the end of a page. */
const PAGE_LOAD_WINDOW = 150_000;
const NO_PAGE = -1;

export interface FlashCells {
  readonly size: number;
  readonly sequence: Sequence;
  readonly now: number;
  cell(offset: number): number;
  fill(start: number, length: number, value: number): void;
}

const IDLE = { unlocked: 0, pending: 0, identifying: false, page: NO_PAGE, pageDeadline: 0 };

export class Flash {
  readonly fields = { ...IDLE };

  constructor(private readonly cells: FlashCells) {}

  reset(): void {
    Object.assign(this.fields, IDLE);
  }

  identity(offset: number): number {
    const { maker, chips } = IDENTITIES[this.cells.sequence];
    const rank = Math.max(Math.ceil(Math.log2(this.cells.size / SMALLEST_CHIP)), 0);
    return offset & 1 ? chips[Math.min(rank, chips.length - 1)] : maker;
  }

  write(offset: number, value: number): void {
    const { fields, cells } = this;
    const address = offset & COMMAND_ADDRESS_MASK;
    const { unlocked, pending } = fields;
    if (pending === Opcode.program) {
      fields.pending = 0;
      this.program(offset, value);
    } else if (fields.page === this.pageOf(offset) && cells.now <= fields.pageDeadline) {
      this.loadPage(offset, value);
    } else if (unlocked < UNLOCK.length) {
      const matches = address === UNLOCK[unlocked].address && value === UNLOCK[unlocked].value;
      fields.unlocked = matches ? unlocked + 1 : 0;
      fields.page = NO_PAGE;
      if (!matches) fields.pending = 0;
      if (value === Opcode.exit) fields.identifying = false;
    } else {
      fields.unlocked = fields.pending = 0;
      if (pending === Opcode.erase) this.erase(offset, value);
      else if (address === UNLOCK[0].address) this.command(value);
    }
  }

  private command(opcode: number): void {
    if (opcode === Opcode.program || opcode === Opcode.erase) this.fields.pending = opcode;
    else this.fields.identifying = opcode === Opcode.identify;
  }

  private erase(offset: number, opcode: number): void {
    const { cells } = this;
    if (opcode === Opcode.eraseChip) cells.fill(0, cells.size, ERASED);
    if (opcode === Opcode.eraseSector && cells.sequence === "SST") {
      cells.fill(offset - (offset % SST_SECTOR_BYTES), SST_SECTOR_BYTES, ERASED);
    }
  }

  /** An SST chip can only clear bits. An AT29 erases a page, and takes its bytes one after another. */
  private program(offset: number, value: number): void {
    const { cells, fields } = this;
    if (cells.sequence === "SST") {
      cells.fill(offset, 1, cells.cell(offset) & value);
      return;
    }
    fields.page = this.pageOf(offset);
    cells.fill(fields.page, this.pageBytes, ERASED);
    this.loadPage(offset, value);
  }

  private loadPage(offset: number, value: number): void {
    this.cells.fill(offset, 1, value);
    this.fields.pageDeadline = this.cells.now + PAGE_LOAD_WINDOW;
  }

  private get pageBytes(): number {
    return this.cells.size <= SMALLEST_CHIP ? 128 : 256;
  }

  private pageOf(offset: number): number {
    return offset - (offset % this.pageBytes);
  }
}
