import { codeSizeOf } from "../cache/blocks.ts";
import type { Processor } from "../contract.ts";
import type { Physical } from "../mmu/physical.ts";
import { PAGE_MASK, PAGE_SIZE } from "../state/architecture.ts";
import type { Core } from "../system/core.ts";
import { Fault } from "../system/fault.ts";
import { isCanonical, splitAddress } from "../system/memory.ts";
import { msrValue, setMsr } from "../system/msr.ts";
import type { AddressSpace, Observer } from "./observer.ts";
import type { Probe } from "./probe.ts";
import { type NamedRegister, namedRegisters } from "./registers.ts";

/** A debugger's view of the active CPU. Looking leaves no trace: no TLB fill, no accessed bit, no read of a device. */
export class Inspector {
  /** By lower-case name. */
  readonly registers: ReadonlyMap<string, NamedRegister>;
  readonly #core: Core;
  readonly #physical: Physical;
  readonly #probe: Probe;

  constructor(processor: Processor, core: Core, physical: Physical, probe: Probe) {
    this.#core = core;
    this.#physical = physical;
    this.#probe = probe;
    this.registers = namedRegisters(processor, core, (address, length) => this.read("linear", address, length));
  }

  /** Returns what removes the observer. */
  observe(observer: Observer): () => void {
    return this.#probe.observe(observer);
  }

  /** The linear address of the next instruction. */
  get codeAddress(): bigint {
    return this.#core.state.codeAddress;
  }

  get codeSize(): 16 | 32 | 64 {
    return codeSizeOf(this.#core.state.mode);
  }

  /** Whether a segment register holds a selector, rather than a paragraph's number. */
  get usesDescriptors(): boolean {
    return this.#core.state.usesDescriptors;
  }

  get isHalted(): boolean {
    return this.#core.halted;
  }

  /** By the page tables, whatever rights they give. */
  translate(space: AddressSpace, address: bigint): number | undefined {
    if (space === "physical") return Number(address);
    const { state, mmu } = this.#core;
    if (state.longMode ? !isCanonical(address) : address >> 32n !== 0n) return undefined;
    const [high, low] = splitAddress(address);
    const frame = mmu.walker.peek(high, low);
    return frame < 0 ? undefined : frame * PAGE_SIZE + (low & PAGE_MASK);
  }

  /** Ends early at the first byte that is neither RAM nor ROM. */
  read(space: AddressSpace, address: bigint, length: number): Buffer {
    const pieces = this.#pieces(space, address, length, false);
    return Buffer.concat(pieces.map(([host, count]) => this.#core.state.bytes.subarray(host, host + count)));
  }

  /** False, with nothing written, unless all of it is RAM. */
  write(space: AddressSpace, address: bigint, bytes: Uint8Array): boolean {
    const pieces = this.#pieces(space, address, bytes.length, true);
    if (pieces.reduce((total, [, count]) => total + count, 0) < bytes.length) return false;
    let done = 0;
    for (const [host, count] of pieces) {
      this.#physical.noteHostWrite(host, count);
      this.#core.state.bytes.set(bytes.subarray(done, done + count), host);
      done += count;
    }
    return true;
  }

  /** Undefined if there is no such register. */
  readMsr(index: number): bigint | undefined {
    const value = msrValue(this.#core, index);
    return value === undefined ? undefined : BigInt.asUintN(64, value);
  }

  /** False, with nothing changed, where WRMSR would fault. */
  writeMsr(index: number, value: bigint): boolean {
    try {
      setMsr(this.#core, index, value);
    } catch (fault) {
      if (fault instanceof Fault) return false;
      throw fault;
    }
    this.#core.state.deriveMode();
    return true;
  }

  #pieces(space: AddressSpace, address: bigint, length: number, write: boolean): [host: number, count: number][] {
    const pieces: [number, number][] = [];
    for (let done = 0, count: number; done < length; done += count) {
      const physical = this.translate(space, address + BigInt(done));
      const page = physical === undefined ? 0 : this.#physical.hostOf(Math.floor(physical / PAGE_SIZE), write);
      if (physical === undefined || !page) break;
      count = Math.min(length - done, PAGE_SIZE - (physical % PAGE_SIZE));
      pieces.push([page + (physical % PAGE_SIZE), count]);
    }
    return pieces;
  }
}
