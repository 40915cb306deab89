import { type Board, KIBIBYTE } from "@simlab/machine";
import { Sockets } from "../sockets.ts";

/** PAM0 to PAM6. PAM0's upper half covers the top 64K, and each half of the others 16K from C0000 up. */
export const PAM = 0x59;
export const PAM_ALL_RAM = [0x30, 0x33, 0x33, 0x33, 0x33, 0x33, 0x33];
const Attribute = { readRam: 1, writeRam: 2, both: 3 } as const;
const START = 0xc0000;
const END = 0x100000;
const SEGMENT_BYTES = 16 * KIBIBYTE;
const TOP_SEGMENT = 0xf0000;
/** How much of the BIOS shows below 1M too. */
const ALIAS_BYTES = 128 * KIBIBYTE;

/** The system BIOS as the chipset reaches it. */
export interface BiosRom {
  readonly size: number;
  /** Where in the board's memory it ends. Undefined while reads must go through `read`. */
  readonly directEnd: number | undefined;
  read(offset: number): number;
  write(offset: number, value: number): void;
}

export const biosSockets = new Sockets<ShadowRam>("an i440fx with no other system BIOS");

/** Whether each part of C0000 to FFFFF is RAM or ROM (82441FX, 3.2.18). */
export class ShadowRam {
  bios: BiosRom | undefined;
  /** What each segment is mapped to, since mapping it again would flush the TLB. */
  private readonly mapped = new Map<number, string>();

  constructor(
    private readonly board: Board,
    private readonly config: Uint8Array,
  ) {
    board.mappedRegisters.claim(
      {
        length: END - START,
        bytewise: true,
        read: (offset) => this.read(START + offset),
        write: (offset, _size, value) => this.write(START + offset, value),
      },
      START,
    );
  }

  update(): void {
    const { memory } = this.board;
    for (let address = START; address < END; address += SEGMENT_BYTES) {
      const attribute = this.attribute(address);
      const romEnd = this.biosOffset(address) < 0 ? undefined : this.bios?.directEnd;
      const offset = attribute & Attribute.readRam ? address : romEnd && romEnd - (END - address);
      const access = attribute === Attribute.both ? "read-write" : "read-only";
      const key = `${offset} ${access}`;
      if (this.mapped.get(address) === key) continue;
      this.mapped.set(address, key);
      if (offset === undefined) memory.unmap(address, SEGMENT_BYTES);
      else memory.map(address, SEGMENT_BYTES, offset, access);
    }
  }

  private attribute(address: number): number {
    const half = address >= TOP_SEGMENT ? 1 : 2 + Math.floor((address - START) / SEGMENT_BYTES);
    return (this.config[PAM + (half >> 1)] >> ((half & 1) * 4)) & Attribute.both;
  }

  /** Negative where the BIOS does not show. */
  private biosOffset(address: number): number {
    return END - address > ALIAS_BYTES ? -1 : (this.bios?.size ?? 0) - (END - address);
  }

  private read(address: number): number {
    const offset = this.biosOffset(address);
    return this.bios && offset >= 0 ? this.bios.read(offset) : 0xff;
  }

  private write(address: number, value: number): void {
    const { memory } = this.board;
    if (this.attribute(address) & Attribute.writeRam) {
      memory.bytes[address] = value;
      memory.noteWrite(address, 1);
    } else if (this.biosOffset(address) >= 0) {
      this.bios?.write(this.biosOffset(address), value);
    }
  }
}
