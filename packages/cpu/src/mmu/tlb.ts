import { PAGE_MASK, PAGE_SHIFT, PAGE_SIZE } from "../state/architecture.ts";
import { TLB_ENTRY_SHIFT, TLB_FIELD, type TlbTable } from "../state/layout.ts";
import type { Physical } from "./physical.ts";

/** What a translation allows. Kept in the low bits of an entry's PAGE. */
export const RIGHT = { VALID: 1, WRITABLE: 2, GLOBAL: 4, LARGE: 8 } as const;

/** The fast tags that a guard may keep from a page. */
export const WITHHELD = { READ: 1, WRITE: 2 } as const;

const READ_TAG = TLB_FIELD.READ_TAG / 4;
const WRITE_TAG = TLB_FIELD.WRITE_TAG / 4;
const DELTA = TLB_FIELD.DELTA / 4;
const FRAME = TLB_FIELD.FRAME / 4;
const PAGE = TLB_FIELD.PAGE / 4;
const WORDS_SHIFT = TLB_ENTRY_SHIFT - 2;
/** No large page is bigger than 4 MiB. */
const LARGE_SHIFT = 22;
const LARGE_HINTS = 4096;
const SAVED_WORDS = 4;
const SEVERAL = -1;

/** The slots that were filled since the last flush, so that a flush costs only as much as was used. */
class SlotList {
  readonly slots: number[] = [];
  readonly #listed: Uint8Array;

  constructor(capacity: number) {
    this.#listed = new Uint8Array(capacity);
  }

  add(slot: number): void {
    if (this.#listed[slot]) return;
    this.#listed[slot] = 1;
    this.slots.push(slot);
  }

  clear(): void {
    for (const slot of this.slots) this.#listed[slot] = 0;
    this.slots.length = 0;
  }
}

/**
 * A TLB. A guest can tell which translations it holds, so only the guest's own accesses and flushes change that, and
 * it is saved. Whether an access may go straight to memory is derived, and may change at any time.
 * Linear addresses are passed as two signed words, to keep BigInt off this path.
 */
export class Tlb {
  /** A debugger's: it sees each page of memory whose tags are derived, and gives WITHHELD bits. */
  guard: ((high: number, low: number, frame: number, host: number) => number) | undefined;
  readonly #words: Int32Array;
  readonly #entries: number;
  readonly #physical: Physical;
  readonly #local: SlotList;
  readonly #global: SlotList;
  /** A hash of the 4 MiB areas in which part of a large page may be held. */
  readonly #largeHints = new Uint8Array(LARGE_HINTS);
  /** By host page: 0 if no slot may write straight to it, else 1 more than the only one that might, or SEVERAL. */
  readonly #writers: Int32Array;

  constructor(buffer: ArrayBuffer, table: TlbTable, physical: Physical) {
    this.#words = new Int32Array(buffer, table.address, (2 * table.entries) << WORDS_SHIFT);
    this.#entries = table.entries;
    this.#physical = physical;
    this.#writers = new Int32Array(buffer.byteLength / PAGE_SIZE);
    this.#local = new SlotList(2 * table.entries);
    this.#global = new SlotList(2 * table.entries);
    this.#drop(0);
    this.#drop(table.entries);
  }

  slotOf(low: number, user: boolean): number {
    return ((low >>> PAGE_SHIFT) & (this.#entries - 1)) + (user ? this.#entries : 0);
  }

  /** The frame, or -1 unless the slot holds this page with this right. */
  frameIn(slot: number, high: number, low: number, right: number): number {
    const entry = slot << WORDS_SHIFT;
    const page = this.#words[entry + PAGE];
    const holds = (page ^ low) >>> PAGE_SHIFT === 0 && this.#words[entry + PAGE + 1] === high && page & right;
    return holds ? this.#words[entry + FRAME] : -1;
  }

  fill(slot: number, high: number, low: number, frame: number, rights: number): void {
    const entry = slot << WORDS_SHIFT;
    this.#words[entry + PAGE] = (low & ~PAGE_MASK) | rights;
    this.#words[entry + PAGE + 1] = high;
    this.#words[entry + FRAME] = frame;
    (rights & RIGHT.GLOBAL ? this.#global : this.#local).add(slot);
    if (rights & RIGHT.LARGE) this.#largeHints[largeHint(high, low)] = 1;
    this.derive(slot);
  }

  derive(slot: number): void {
    const entry = slot << WORDS_SHIFT;
    const page = this.#words[entry + PAGE];
    const frame = this.#words[entry + FRAME];
    const physical = this.#physical;
    const host = page & RIGHT.VALID ? physical.hostOf(frame, false) : 0;
    const writable = page & RIGHT.WRITABLE && physical.hostOf(frame, true) && !physical.watched[host >>> PAGE_SHIFT];
    this.#words[entry + DELTA] = host - (page & ~PAGE_MASK);
    const withheld = this.guard && host ? this.guard(this.#words[entry + PAGE + 1], page & ~PAGE_MASK, frame, host) : 0;
    this.#setTag(slot, READ_TAG, host !== 0 && !(withheld & WITHHELD.READ));
    this.#setTag(slot, WRITE_TAG, Boolean(writable) && !(withheld & WITHHELD.WRITE));
    if (!writable) return;
    const known = this.#writers[host >>> PAGE_SHIFT];
    const alone = known === 0 || known === slot + 1 || (known !== SEVERAL && !this.#leadsTo(known - 1, host));
    this.#writers[host >>> PAGE_SHIFT] = alone ? slot + 1 : SEVERAL;
  }

  deriveAll(): void {
    for (const slot of this.#local.slots) this.derive(slot);
    for (const slot of this.#global.slots) this.derive(slot);
  }

  /** Sends every write to this host page through the slow path. */
  protect(host: number): void {
    const known = this.#writers[host >>> PAGE_SHIFT];
    if (known === 0) return;
    this.#writers[host >>> PAGE_SHIFT] = 0;
    for (const slots of known === SEVERAL ? [this.#local.slots, this.#global.slots] : [[known - 1]]) {
      for (let position = 0; position < slots.length; position++) {
        if (this.#leadsTo(slots[position], host)) this.#setTag(slots[position], WRITE_TAG, false);
      }
    }
  }

  flush(includingGlobal: boolean): void {
    for (const slot of this.#local.slots) {
      if (!(this.#words[(slot << WORDS_SHIFT) + PAGE] & RIGHT.GLOBAL)) this.#drop(slot);
    }
    this.#local.clear();
    if (!includingGlobal) return;
    for (const slot of this.#global.slots) this.#drop(slot);
    this.#global.clear();
    this.#largeHints.fill(0);
  }

  /** INVLPG. A large page is held as many small ones, which all go. */
  invalidate(high: number, low: number): void {
    this.#dropIf(high, low, RIGHT.VALID);
    if (!this.#largeHints[largeHint(high, low)]) return;
    const first = (low >>> LARGE_SHIFT) << LARGE_SHIFT;
    for (let offset = 0; offset < 1 << LARGE_SHIFT; offset += PAGE_SIZE)
      this.#dropIf(high, first + offset, RIGHT.LARGE);
  }

  /** For each translation, four little-endian words: 1 for the user's, the page and its rights (two), the frame. */
  save(): Uint8Array {
    const slots = [...new Set([...this.#local.slots, ...this.#global.slots])].sort((a, b) => a - b);
    const words = slots.flatMap((slot) => {
      const entry = slot << WORDS_SHIFT;
      const [low, high, frame] = [PAGE, PAGE + 1, FRAME].map((field) => this.#words[entry + field]);
      return low & RIGHT.VALID ? [slot >= this.#entries ? 1 : 0, low, high, frame] : [];
    });
    return new Uint8Array(Int32Array.from(words).buffer);
  }

  restore(saved: Uint8Array): void {
    this.flush(true);
    const words = new Int32Array(Uint8Array.from(saved).buffer);
    for (let start = 0; start < words.length; start += SAVED_WORDS) {
      const [user, low, high, frame] = words.subarray(start, start + SAVED_WORDS);
      this.fill(this.slotOf(low, user === 1), high, low, frame, low & PAGE_MASK);
    }
  }

  #leadsTo(slot: number, host: number): boolean {
    const entry = slot << WORDS_SHIFT;
    return ((this.#words[entry + DELTA] + (this.#words[entry + PAGE] & ~PAGE_MASK) - host) | 0) === 0;
  }

  #dropIf(high: number, low: number, right: number): void {
    for (let slot = this.slotOf(low, false); slot < 2 * this.#entries; slot += this.#entries) {
      if (this.frameIn(slot, high, low, right) >= 0) this.#drop(slot);
    }
  }

  #drop(slot: number): void {
    this.#words[(slot << WORDS_SHIFT) + PAGE] = 0;
    this.#setTag(slot, READ_TAG, false);
    this.#setTag(slot, WRITE_TAG, false);
  }

  /** A tag that can never match is the address of a page that belongs in another slot: 0 will do for all but one. */
  #setTag(slot: number, tag: number, direct: boolean): void {
    const entry = slot << WORDS_SHIFT;
    const never = slot & (this.#entries - 1) ? 0 : PAGE_SIZE;
    this.#words[entry + tag] = direct ? this.#words[entry + PAGE] & ~PAGE_MASK : never;
    this.#words[entry + tag + 1] = direct ? this.#words[entry + PAGE + 1] : 0;
  }
}

const largeHint = (high: number, low: number): number => ((low >>> LARGE_SHIFT) ^ (high * 0x2f5)) & (LARGE_HINTS - 1);
