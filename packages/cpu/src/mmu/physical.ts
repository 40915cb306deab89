import type { AccessSize, CpuBus, PhysicalMemory } from "../contract.ts";
import { PAGE_MASK, PAGE_SHIFT, PAGE_SIZE } from "../state/architecture.ts";
import { BACKING_STORE } from "../state/layout.ts";

const FRAME_COUNT = 1 << (32 - PAGE_SHIFT);
const WRITABLE = 1;

export interface PhysicalObserver {
  /** Bytes of a watched page change, at this address in the WebAssembly memory. */
  watchedWrite(host: number, length: number): void;
  remapped(): void;
}

/** The physical address space. A frame is a physical page's number; a host address is one in the WebAssembly memory. */
export class Physical implements PhysicalMemory {
  readonly bytes: Uint8Array;
  /** By host page: 1 if it holds translated code. */
  readonly watched: Uint8Array;
  readonly #all: Uint8Array;
  readonly #view: DataView;
  readonly #bus: CpuBus;
  readonly #observer: PhysicalObserver;
  /** By frame: its host address, plus WRITABLE; 0 for none. */
  readonly #frames = new Uint32Array(FRAME_COUNT);

  constructor(buffer: ArrayBuffer, length: number, bus: CpuBus, observer: PhysicalObserver) {
    this.bytes = new Uint8Array(buffer, BACKING_STORE, length);
    this.watched = new Uint8Array(buffer.byteLength / PAGE_SIZE);
    this.#all = new Uint8Array(buffer);
    this.#view = new DataView(buffer);
    this.#bus = bus;
    this.#observer = observer;
  }

  map(address: number, length: number, offset: number, access: "read-write" | "read-only"): void {
    if (offset & PAGE_MASK || offset < 0 || offset + length > this.bytes.length) {
      throw new RangeError(`cannot map ${length} bytes from offset ${offset}: not whole pages of the backing store`);
    }
    this.#assign(address, length, BACKING_STORE + offset + (access === "read-write" ? WRITABLE : 0), PAGE_SIZE);
  }

  unmap(address: number, length: number): void {
    this.#assign(address, length, 0, 0);
  }

  /** 0 if the access must go to the bus. */
  hostOf(frame: number, write: boolean): number {
    const entry = frame < FRAME_COUNT ? this.#frames[frame] : 0;
    return write && !(entry & WRITABLE) ? 0 : entry - (entry & WRITABLE);
  }

  /** For bytes on one page. */
  noteHostWrite(host: number, length: number): void {
    if (this.watched[host >>> PAGE_SHIFT]) this.#observer.watchedWrite(host, length);
  }

  noteWrite(offset: number, length: number): void {
    eachPage(offset, length, (start, count) => this.noteHostWrite(BACKING_STORE + start, count));
  }

  read(address: number, target: Uint8Array): void {
    eachPage(address, target.length, (start, count) => {
      const host = this.#hostAt(start, false);
      if (host) target.set(this.#all.subarray(host, host + count), start - address);
      else target.fill(0xff, start - address, start - address + count);
    });
  }

  write(address: number, source: Uint8Array): void {
    eachPage(address, source.length, (start, count) => {
      const host = this.#hostAt(start, true);
      if (!host) return;
      this.noteHostWrite(host, count);
      this.#all.set(count === source.length ? source : source.subarray(start - address, start - address + count), host);
    });
  }

  /** The processor's own read of part of a frame, into the host address `target`. Devices see pieces of `unit`. */
  load(frame: number, offset: number, length: number, unit: number, target: number): void {
    const host = this.hostOf(frame, false);
    if (host) this.#all.copyWithin(target, host + offset, host + offset + length);
    else if (frame >= FRAME_COUNT) this.#all.fill(0xff, target, target + length);
    else {
      for (let done = 0, size: AccessSize; done < length; done += size) {
        size = pieceSize(length - done, unit);
        const value = this.#bus.readDevice(frame * PAGE_SIZE + offset + done, size);
        for (let byte = 0; byte < size; byte++) this.#all[target + done + byte] = value >>> (8 * byte);
      }
    }
  }

  store(frame: number, offset: number, length: number, unit: number, source: number): void {
    const host = this.hostOf(frame, true);
    if (host) {
      this.noteHostWrite(host + offset, length);
      this.#all.copyWithin(host + offset, source, source + length);
    } else if (frame < FRAME_COUNT) {
      for (let done = 0, size: AccessSize; done < length; done += size) {
        size = pieceSize(length - done, unit);
        const word = this.#view.getUint32(source + done, true);
        this.#bus.writeDevice(
          frame * PAGE_SIZE + offset + done,
          size,
          size === 4 ? word : word & ((1 << (8 * size)) - 1),
        );
      }
    }
  }

  #hostAt(address: number, write: boolean): number {
    const page = address >= 0 ? this.hostOf(Math.floor(address / PAGE_SIZE), write) : 0;
    return page ? page + (address & PAGE_MASK) : 0;
  }

  #assign(address: number, length: number, first: number, step: number): void {
    if ((address | length) & PAGE_MASK || address < 0 || address + length > FRAME_COUNT * PAGE_SIZE) {
      throw new RangeError(`cannot map ${length} bytes at 0x${address.toString(16)}: not whole pages below 4 GiB`);
    }
    for (let page = 0; page < length / PAGE_SIZE; page++)
      this.#frames[address / PAGE_SIZE + page] = first + page * step;
    this.#observer.remapped();
  }
}

const pieceSize = (remaining: number, unit: number): AccessSize =>
  Math.min(remaining, unit) >= 4 ? 4 : Math.min(remaining, unit) >= 2 ? 2 : 1;

function eachPage(address: number, length: number, visit: (start: number, count: number) => void): void {
  for (let start = address, count: number; start < address + length; start += count) {
    count = Math.min(address + length - start, PAGE_SIZE - (start & PAGE_MASK));
    visit(start, count);
  }
}
