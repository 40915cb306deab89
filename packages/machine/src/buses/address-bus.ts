import type { AccessSize } from "@simlab/cpu";
import { InputError } from "../input-error.ts";

/** A run of ports or of memory addresses that a device answers. Offsets count from its base. */
export interface Region {
  readonly length: number;
  /** The registers are 8 bits wide, so that the bus splits a wider access. */
  readonly bytewise?: boolean;
  /** Bits beyond the size of the access are ignored. */
  read(offset: number, size: AccessSize): number;
  write(offset: number, size: AccessSize, value: number): void;
}

export interface FixedRegion extends Region {
  readonly base: number;
}

/** Where a region lies at present. */
export class Window {
  base = 0;
  /** Zero while the region is not decoded. */
  length = 0;

  constructor(
    readonly region: Region,
    readonly owner: string,
    private readonly onMove: () => void,
  ) {}

  moveTo(base: number | undefined): void {
    const length = base === undefined ? 0 : this.region.length;
    if (this.length === length && this.base === (base ?? 0)) return;
    this.base = base ?? 0;
    this.length = length;
    this.onMove();
  }
}

const ALL_ONES = [0, 0xff, 0xffff, 0, 0xffffffff];

/** Sends each access to the region that holds its first byte. The earlier claim wins; unclaimed bytes read as 0xff. */
export abstract class AddressBus {
  /** The name of the device that is being built, whose regions are those that are claimed now. */
  claimant = "board";
  protected readonly windows: Window[] = [];

  claim(region: Region, base?: number): Window {
    const window = new Window(region, this.claimant, () => this.layoutChanged());
    this.windows.push(window);
    window.moveTo(base);
    return window;
  }

  claimFixed(region: FixedRegion): void {
    for (let address = region.base; address < region.base + region.length; address++) {
      if (this.find(address)) throw new InputError(`another device is at 0x${address.toString(16)}`);
    }
    this.claim(region, region.base);
  }

  /** The name of the device that answers there. */
  ownerAt(address: number): string | undefined {
    return this.find(address)?.owner;
  }

  read(address: number, size: AccessSize): number {
    const window = this.find(address);
    if (!window) return ALL_ONES[size];
    if (size === 1 || !window.region.bytewise) {
      return (window.region.read(address - window.base, size) & ALL_ONES[size]) >>> 0;
    }
    let value = 0;
    for (let index = 0; index < size; index++) value |= this.read(address + index, 1) << (index * 8);
    return value >>> 0;
  }

  write(address: number, size: AccessSize, value: number): void {
    const window = this.find(address);
    if (!window) return;
    if (size === 1 || !window.region.bytewise) {
      window.region.write(address - window.base, size, (value & ALL_ONES[size]) >>> 0);
    } else {
      for (let index = 0; index < size; index++) this.write(address + index, 1, value >>> (index * 8));
    }
  }

  protected abstract find(address: number): Window | undefined;
  protected layoutChanged(): void {}
}

const PORT_COUNT = 0x10000;

export class PortBus extends AddressBus {
  /** For each port, one more than its window's index. */
  private readonly decoder = new Uint16Array(PORT_COUNT);

  protected find(port: number): Window | undefined {
    const position = this.decoder[port & (PORT_COUNT - 1)];
    return position && port < PORT_COUNT ? this.windows[position - 1] : undefined;
  }

  protected override layoutChanged(): void {
    this.decoder.fill(0);
    for (let index = this.windows.length - 1; index >= 0; index--) {
      const { base, length } = this.windows[index];
      this.decoder.fill(index + 1, base, base + length);
    }
  }
}

export class MemoryBus extends AddressBus {
  protected find(address: number): Window | undefined {
    for (const window of this.windows) {
      if (address >= window.base && address - window.base < window.length) return window;
    }
    return undefined;
  }
}
