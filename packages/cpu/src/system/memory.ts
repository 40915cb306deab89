import { type Mmu, REQUEST } from "../mmu/mmu.ts";
import { DS, FS, SS, VECTOR } from "../state/architecture.ts";
import { WRITE_BOUNCE } from "../state/layout.ts";
import type { State } from "../state/state.ts";
import { Fault } from "./fault.ts";

const WORD_UNITS = 4 << REQUEST.UNIT_SHIFT;
const quad = new BigUint64Array(1);
const halves = new Int32Array(quad.buffer);

/** The upper and lower word of an address, as the MMU takes them. */
export function splitAddress(address: bigint): [high: number, low: number] {
  quad[0] = address;
  return [halves[1], halves[0]];
}

export const joinAddress = (high: number, low: number): bigint => (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);

export const isCanonical = (address: bigint): boolean => BigInt.asIntN(48, address) === BigInt.asIntN(64, address);

/** Guest memory for helpers. Every access throws its Fault. Sizes are in bytes. */
export class GuestMemory {
  readonly #state: State;
  readonly #mmu: Mmu;

  constructor(state: State, mmu: Mmu) {
    this.#state = state;
    this.#mmu = mmu;
  }

  /** Applies a segment, with its checks. */
  linear(segment: number, offset: bigint, size: number, write: boolean): bigint {
    const state = this.#state;
    if (state.is64) return segment >= FS ? offset + state.base(segment) : offset;
    if (!state.permits(segment, offset, size, write)) throw new Fault(segment === SS ? VECTOR.SS : VECTOR.GP);
    return (offset + state.base(segment)) & 0xffffffffn;
  }

  /** 1, 2, 4 or 8 bytes, with the current privilege. */
  read(segment: number, offset: bigint, size: number): bigint {
    return this.readLinear(this.linear(segment, offset, size, false), size, this.#state.privilege, segment);
  }

  write(segment: number, offset: bigint, size: number, value: bigint): void {
    this.writeLinear(this.linear(segment, offset, size, true), size, value, this.#state.privilege, segment);
  }

  /** Up to a page, copied. */
  readBytes(segment: number, offset: bigint, size: number): Uint8Array {
    const host = this.locate(
      this.linear(segment, offset, size, false),
      size,
      REQUEST.READ,
      this.#state.privilege,
      segment,
    );
    return this.#state.bytes.slice(host, host + size);
  }

  /** Up to a page: all of it, or on a fault none. */
  writeBytes(segment: number, offset: bigint, bytes: Uint8Array): void {
    const address = this.linear(segment, offset, bytes.length, true);
    const host = this.locate(address, bytes.length, REQUEST.WRITE, this.#state.privilege, segment);
    this.#state.bytes.set(bytes, host);
    this.completeWrite(host);
  }

  /** By default with the supervisor's rights, as the processor reads its own tables. */
  readLinear(address: bigint, size: number, privilege = 0, segment = DS): bigint {
    const host = this.locate(address, size, REQUEST.READ, privilege, segment);
    const { view } = this.#state;
    if (size === 8) return view.getBigUint64(host, true);
    return BigInt(
      size === 4 ? view.getUint32(host, true) : size === 2 ? view.getUint16(host, true) : view.getUint8(host),
    );
  }

  writeLinear(address: bigint, size: number, value: bigint, privilege = 0, segment = DS): void {
    const host = this.locate(address, size, REQUEST.WRITE, privilege, segment);
    const { view } = this.#state;
    quad[0] = value;
    if (size === 8) view.setBigUint64(host, value, true);
    else if (size === 4) view.setInt32(host, halves[0], true);
    else if (size === 2) view.setInt16(host, halves[0], true);
    else view.setInt8(host, halves[0]);
    this.completeWrite(host);
  }

  /** An address in `state.view`. A write must be followed by `completeWrite`. */
  locate(address: bigint, size: number, access: number, privilege = 0, segment = DS): number {
    quad[0] = address;
    const request = access | (privilege === 3 ? REQUEST.USER : 0) | WORD_UNITS | (segment << REQUEST.SEGMENT_SHIFT);
    const host = this.#mmu.locate(this.#state.longMode ? halves[1] : 0, halves[0], size, request);
    if (!host) throw this.#mmu.fault;
    return host;
  }

  completeWrite(host: number): void {
    if (host === WRITE_BOUNCE) this.#mmu.completeWrite();
  }
}
