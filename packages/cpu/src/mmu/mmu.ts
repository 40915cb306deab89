import { PAGE_MASK, PAGE_SHIFT, PAGE_SIZE, SS, VECTOR } from "../state/architecture.ts";
import {
  CODE_TLB,
  CONTROL_2,
  DATA_TLB,
  INSPECTED_MODES,
  MODE_BIT,
  READ_BOUNCE,
  READ_BOUNCE_COUNT,
  WRITE_BOUNCE,
} from "../state/layout.ts";
import type { State } from "../state/state.ts";
import { Fault } from "../system/fault.ts";
import type { Physical } from "./physical.ts";
import { RIGHT, Tlb } from "./tlb.ts";
import { CAUSE, Walker } from "./walker.ts";

/** A request for memory, packed so that the interpreter passes it in one word. */
export const REQUEST = { READ: 1, WRITE: 2, USER: 4, UNIT_SHIFT: 4, SEGMENT_SHIFT: 8 } as const;

/** What the alignment check asks of each size of operand: integers, far pointers, and the x87 unit's formats. */
const ALIGNMENTS: Record<number, number> = { 2: 2, 4: 4, 6: 4, 8: 8, 10: 8, 14: 2, 28: 4, 94: 2, 108: 4 };

/** An access that has been translated, with the frames of its one or two pages and its place or stand-in. */
export interface LocatedAccess {
  readonly high: number;
  readonly low: number;
  readonly bytes: number;
  readonly request: number;
  readonly frames: readonly [number, number];
  readonly host: number;
}

const isCanonical = (high: number): boolean => (high << 16) >> 16 === high;

/** Linear addresses to memory: the slow path of both tiers, and the only path of the helpers. */
export class Mmu {
  readonly data: Tlb;
  readonly code: Tlb;
  readonly walker: Walker;
  /** Why the last translation failed. CR2 is set already. */
  fault = new Fault(VECTOR.GP);
  /** Told of every access while a data breakpoint is enabled. */
  watcher?: { noteAccess(address: bigint, bytes: number, write: boolean): void };
  /** A debugger's: told of every access that does not go by a fast tag. */
  onLocated: ((access: LocatedAccess) => void) | undefined;
  readonly #state: State;
  readonly #physical: Physical;
  #nextReadBounce = 0;
  readonly #pendingWrite = { first: 0, second: 0, offset: 0, bytes: 0, unit: 0 };

  constructor(buffer: ArrayBuffer, state: State, physical: Physical) {
    this.data = new Tlb(buffer, DATA_TLB, physical);
    this.code = new Tlb(buffer, CODE_TLB, physical);
    this.walker = new Walker(state, physical);
    this.#state = state;
    this.#physical = physical;
  }

  flush(includingGlobal: boolean): void {
    this.data.flush(includingGlobal);
    this.code.flush(includingGlobal);
  }

  invalidate(high: number, low: number): void {
    this.data.invalidate(high, low);
    this.code.invalidate(high, low);
  }

  /** The frame to fetch instructions from, or -1 with `fault` set. */
  fetchFrame(high: number, low: number, user: boolean): number {
    if (!isCanonical(high)) return this.#refuse(VECTOR.GP);
    return this.#frame(this.code, high, low, CAUSE.FETCH | (user ? CAUSE.USER : 0));
  }

  /**
   * The host address of up to a page of bytes, or 0 with `fault` set. What cannot be reached in place gets a stand-in;
   * after a write to WRITE_BOUNCE, `completeWrite` carries it over.
   */
  locate(high: number, low: number, bytes: number, request: number): number {
    const write = (request & REQUEST.WRITE) !== 0;
    const access = request & (CAUSE.WRITE | CAUSE.USER);
    const offset = low & PAGE_MASK;
    const crosses = offset + bytes > PAGE_SIZE;
    const nextLow = (low + PAGE_SIZE - offset) | 0;
    const nextHigh = crosses && nextLow === 0 && this.#state.longMode ? (high + 1) | 0 : high;
    if (!isCanonical(high) || !isCanonical(nextHigh)) {
      this.#refuse(request >> REQUEST.SEGMENT_SHIFT === SS ? VECTOR.SS : VECTOR.GP);
      return 0;
    }
    if (this.#state.mode & INSPECTED_MODES && !this.#inspect(high, low, bytes, request)) return 0;
    const first = this.#frame(this.data, high, low, access);
    if (first < 0) return 0;
    const host = crosses ? 0 : this.#physical.hostOf(first, write);
    if (host) {
      if (write) this.#physical.noteHostWrite(host + offset, bytes);
      this.onLocated?.({ high, low, bytes, request, frames: [first, 0], host: host + offset });
      return host + offset;
    }
    const second = crosses ? this.#frame(this.data, nextHigh, nextLow, access) : 0;
    if (second < 0) return 0;
    const standIn = this.#bounce(first, second, offset, bytes, request);
    this.onLocated?.({ high, low, bytes, request, frames: [first, second], host: standIn });
    return standIn;
  }

  /** What `locate` would give if it had nothing to do: no walk, no stand-in, no code to drop. Otherwise 0. */
  resident(high: number, low: number, bytes: number, request: number): number {
    const write = (request & REQUEST.WRITE) !== 0;
    const offset = low & PAGE_MASK;
    if (offset + bytes > PAGE_SIZE || this.#state.mode & INSPECTED_MODES || this.onLocated) return 0;
    const slot = this.data.slotOf(low, (request & REQUEST.USER) !== 0);
    const frame = this.data.frameIn(slot, high, low, write ? RIGHT.WRITABLE : RIGHT.VALID);
    const page = frame < 0 ? 0 : this.#physical.hostOf(frame, write);
    return page && !(write && this.#physical.watched[page >>> PAGE_SHIFT]) ? page + offset : 0;
  }

  completeWrite(): void {
    const { first, second, offset, bytes, unit } = this.#pendingWrite;
    const onFirst = Math.min(bytes, PAGE_SIZE - offset);
    this.#physical.store(first, offset, onFirst, unit, WRITE_BOUNCE);
    if (onFirst < bytes) this.#physical.store(second, 0, bytes - onFirst, unit, WRITE_BOUNCE + onFirst);
  }

  /** False, with `fault` set, for an access that fails the alignment check. */
  #inspect(high: number, low: number, bytes: number, request: number): boolean {
    if (
      this.#state.mode & MODE_BIT.ALIGNMENT_CHECKED &&
      request & REQUEST.USER &&
      low & ((ALIGNMENTS[bytes] ?? 1) - 1)
    ) {
      this.#refuse(VECTOR.AC);
      return false;
    }
    this.watcher?.noteAccess((BigInt(high >>> 0) << 32n) | BigInt(low >>> 0), bytes, (request & REQUEST.WRITE) !== 0);
    return true;
  }

  #bounce(first: number, second: number, offset: number, bytes: number, request: number): number {
    const unit = (request >> REQUEST.UNIT_SHIFT) & 0xf;
    let target = WRITE_BOUNCE;
    if (request & REQUEST.WRITE) {
      const pending = this.#pendingWrite;
      [pending.first, pending.second, pending.offset, pending.bytes, pending.unit] = [
        first,
        second,
        offset,
        bytes,
        unit,
      ];
    } else target = READ_BOUNCE + (this.#nextReadBounce++ & (READ_BOUNCE_COUNT - 1)) * PAGE_SIZE;
    if (request & REQUEST.READ) {
      const onFirst = Math.min(bytes, PAGE_SIZE - offset);
      this.#physical.load(first, offset, onFirst, unit, target);
      if (onFirst < bytes) this.#physical.load(second, 0, bytes - onFirst, unit, target + onFirst);
    }
    return target;
  }

  #frame(tlb: Tlb, high: number, low: number, access: number): number {
    const slot = tlb.slotOf(low, (access & CAUSE.USER) !== 0);
    const held = tlb.frameIn(slot, high, low, access & CAUSE.WRITE ? RIGHT.WRITABLE : RIGHT.VALID);
    if (held >= 0) {
      // The page may have stopped holding code since its entry was derived.
      tlb.derive(slot);
      return held;
    }
    const frame = this.walker.walk(high, low, access);
    if (frame >= 0) {
      tlb.fill(slot, high, low, frame, this.walker.rights);
      return frame;
    }
    this.#state.words[CONTROL_2 >> 2] = low;
    this.#state.words[(CONTROL_2 >> 2) + 1] = high;
    return this.#refuse(VECTOR.PF, this.walker.errorCode);
  }

  #refuse(vector: number, code = 0): number {
    this.fault = new Fault(vector, code);
    return -1;
  }
}
