import { CR0, CR4, EFER, PAGE_MASK, PAGE_SHIFT, PHYSICAL_ADDRESS_BITS } from "../state/architecture.ts";
import { CONTROL_3 } from "../state/layout.ts";
import type { State } from "../state/state.ts";
import type { Physical } from "./physical.ts";
import { RIGHT } from "./tlb.ts";

/** The bits of a page fault's error code; WRITE, USER and FETCH also describe an access. */
export const CAUSE = { PROTECTION: 1, WRITE: 2, USER: 4, RESERVED: 8, FETCH: 16 } as const;

const ENTRY = { PRESENT: 1, WRITABLE: 2, USER: 4, ACCESSED: 0x20, DIRTY: 0x40, LARGE: 0x80, GLOBAL: 0x100 };
/** In the upper word of a 64-bit entry. */
const NO_EXECUTE = 1 << 31;
const HIGH_ADDRESS = (1 << (PHYSICAL_ADDRESS_BITS - 32)) - 1;
const RESERVED_LONG = 0x000fffff & ~HIGH_ADDRESS;
const RESERVED_PAE = 0x7fffffff & ~HIGH_ADDRESS;
/** In the lower word: between PAT and the address of a large page, and in a legacy directory pointer. */
const RESERVED_2M = 0x001fe000;
const RESERVED_4M = 0x00200000;
const RESERVED_POINTER = 0x1e6;
const A20_FRAME_BIT = 1 << (20 - PAGE_SHIFT);

const frameOf = (high: number, low: number): number =>
  ((high & HIGH_ADDRESS) << (32 - PAGE_SHIFT)) | (low >>> PAGE_SHIFT);

/** Walks the page tables, and sets their accessed and dirty bits. */
export class Walker {
  readonly #state: State;
  readonly #physical: Physical;
  a20 = true;
  /** The four directory pointers of PAE paging outside long mode, as they were when CR3 was loaded: two words each. */
  readonly pointers = new Int32Array(8);
  /** After a walk: the RIGHT bits of the translation, or the error code of the fault. */
  rights = 0;
  errorCode = 0;
  #isPeeking = false;

  constructor(state: State, physical: Physical) {
    this.#state = state;
    this.#physical = physical;
  }

  /** Reads `pointers` if these control values use them. False, with nothing changed, if one has a reserved bit. */
  loadPointers(cr0: number, cr4: number, cr3: number): boolean {
    if (!(cr0 & CR0.PG && cr4 & CR4.PAE) || this.#state.efer & EFER.LME) return true;
    const page = this.#physical.hostOf((cr3 >>> PAGE_SHIFT) & (this.a20 ? -1 : ~A20_FRAME_BIT), false);
    if (!page) return false;
    const first = (page + (cr3 & PAGE_MASK & ~0x1f)) >>> 2;
    const loaded = this.#state.words.subarray(first, first + this.pointers.length);
    for (let low = 0; low < loaded.length; low += 2) {
      if (loaded[low] & ENTRY.PRESENT && (loaded[low] & RESERVED_POINTER || loaded[low + 1] & ~HIGH_ADDRESS))
        return false;
    }
    this.pointers.set(loaded);
    return true;
  }

  /** For a debugger: the frame or -1, with no accessed bit set. */
  peek(high: number, low: number): number {
    this.#isPeeking = true;
    const frame = this.walk(high, low, 0);
    this.#isPeeking = false;
    return frame;
  }

  /** The frame, or -1 for a page fault. `access` is made of CAUSE bits. */
  walk(high: number, low: number, access: number): number {
    const { cr0, cr4, efer, words } = this.#state;
    const frameMask = this.a20 ? -1 : ~A20_FRAME_BIT;
    this.rights = RIGHT.VALID | RIGHT.WRITABLE;
    if (!(cr0 & CR0.PG)) return (low >>> PAGE_SHIFT) & frameMask;

    const long = (efer & EFER.LMA) !== 0;
    const wide = (cr4 & CR4.PAE) !== 0;
    const noExecute = wide && (efer & EFER.NXE) !== 0;
    const reserved = (long ? RESERVED_LONG : RESERVED_PAE) | (noExecute ? 0 : NO_EXECUTE);
    const indexBits = wide ? 9 : 10;
    // Address bits 43:12, which hold every index but the topmost.
    const page = (high << (32 - PAGE_SHIFT)) | (low >>> PAGE_SHIFT);
    const root = words[CONTROL_3 >> 2];
    this.errorCode = noExecute ? access : access & ~CAUSE.FETCH;

    let table = frameOf(long ? words[(CONTROL_3 >> 2) + 1] : 0, root);
    if (wide && !long) {
      const pointer = 2 * (low >>> 30);
      if (!(this.pointers[pointer] & ENTRY.PRESENT)) return -1;
      table = frameOf(this.pointers[pointer + 1], this.pointers[pointer]);
    }
    let allowed = ENTRY.WRITABLE | ENTRY.USER;
    let executable = true;
    for (let level = long ? 3 : 1; ; level--) {
      const index = (level === 3 ? high >>> 7 : page >>> (level * indexBits)) & ((1 << indexBits) - 1);
      const offset = index * (wide ? 8 : 4);
      const host = this.#physical.hostOf(table & frameMask, false);
      if (!host) return -1;
      const entry = words[(host + offset) >>> 2];
      const upper = wide ? words[((host + offset) >>> 2) + 1] : 0;
      if (!(entry & ENTRY.PRESENT)) return -1;

      const large = level > 0 && (entry & ENTRY.LARGE) !== 0 && (wide || (cr4 & CR4.PSE) !== 0);
      const badLarge = large && (level > 1 || entry & (wide ? RESERVED_2M : RESERVED_4M));
      if (upper & reserved || badLarge) {
        this.errorCode |= CAUSE.PROTECTION | CAUSE.RESERVED;
        return -1;
      }
      allowed &= entry;
      if (upper < 0) executable = false;
      if (level > 0 && !large) {
        this.#mark(table & frameMask, offset, entry, ENTRY.ACCESSED);
        table = frameOf(upper, entry);
        continue;
      }

      const user = access & CAUSE.USER;
      const writable = allowed & ENTRY.WRITABLE || (!user && !(cr0 & CR0.WP));
      const writes = access & CAUSE.WRITE;
      if ((user && !(allowed & ENTRY.USER)) || (writes && !writable) || (access & CAUSE.FETCH && !executable)) {
        this.errorCode |= CAUSE.PROTECTION;
        return -1;
      }
      this.#mark(table & frameMask, offset, entry, ENTRY.ACCESSED | (writes ? ENTRY.DIRTY : 0));
      this.rights = RIGHT.VALID | (large ? RIGHT.LARGE : 0);
      if (writable && (writes || entry & ENTRY.DIRTY)) this.rights |= RIGHT.WRITABLE;
      if (entry & ENTRY.GLOBAL && cr4 & CR4.PGE) this.rights |= RIGHT.GLOBAL;
      const within = large ? (1 << indexBits) - 1 : 0;
      // A 4 MiB page keeps address bits 39:32 in bits 20:13.
      const first = frameOf(large && !wide ? entry >>> 13 : upper, entry);
      return ((first & ~within) | ((low >>> PAGE_SHIFT) & within)) & frameMask;
    }
  }

  #mark(table: number, offset: number, entry: number, bits: number): void {
    const host = (entry & bits) === bits || this.#isPeeking ? 0 : this.#physical.hostOf(table, true);
    if (!host) return;
    this.#physical.noteHostWrite(host + offset, 1);
    this.#state.bytes[host + offset] |= bits;
  }
}
