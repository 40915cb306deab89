import { type PhysicalMemory, type Register, register } from "@simlab/machine";
import type { E1000 } from "./e1000.ts";

const DESCRIPTOR_BYTES = 16;
/** Hardware writes back only the second half of a descriptor. */
const RESULT_OFFSET = 8;
const ADDRESS_SPACE = 2 ** 32;

/** The five registers of a ring lie alike for both directions. `onTail` runs when the driver hands descriptors over. */
export function ringRegisters(base: number, onTail: (nic: E1000) => void): RingRegisters {
  return {
    low: register(base, { writable: 0xfffffff0 }),
    high: register(base + 0x04),
    length: register(base + 0x08, { writable: 0xfff80 }),
    head: register(base + 0x10, { writable: 0xffff }),
    tail: register(base + 0x18, { writable: 0xffff, write: onTail }),
  };
}

type RingRegisters = Readonly<Record<"low" | "high" | "length" | "head" | "tail", Register<E1000>>>;

/** A descriptor ring and the DMA that goes with it. Whatever the registers hold, it stays inside the machine. */
export class Ring {
  private readonly bytes = new Uint8Array(DESCRIPTOR_BYTES);
  private readonly result = this.bytes.subarray(RESULT_OFFSET);
  /** The descriptor at the head, once fetched. */
  readonly descriptor = new DataView(this.bytes.buffer);

  constructor(
    private readonly nic: E1000,
    private readonly memory: PhysicalMemory,
    private readonly names: RingRegisters,
  ) {}

  get size(): number {
    return this.nic.registers.get(this.names.length) / DESCRIPTOR_BYTES;
  }

  /** How many descriptors the hardware owns. A ring whose head or tail lies outside it stands still. */
  get available(): number {
    const { size, nic, names } = this;
    const head = nic.registers.get(names.head);
    const tail = nic.registers.get(names.tail);
    if (head >= size || tail >= size || !nic.pci.isBusMaster) return 0;
    return tail >= head ? tail - head : tail + size - head;
  }

  get bufferAddress(): number {
    return this.descriptor.getUint32(0, true) + this.descriptor.getUint32(4, true) * ADDRESS_SPACE;
  }

  fetch(): void {
    this.read(this.headAddress, this.bytes);
  }

  writeBack(): void {
    this.write(this.headAddress + RESULT_OFFSET, this.result);
  }

  advance(): void {
    const { registers } = this.nic;
    registers.set(this.names.head, (registers.get(this.names.head) + 1) % this.size);
  }

  read(address: number, target: Uint8Array): void {
    if (address + target.length <= ADDRESS_SPACE) this.memory.read(address, target);
    else target.fill(0xff);
  }

  write(address: number, source: Uint8Array): void {
    if (address + source.length <= ADDRESS_SPACE) this.memory.write(address, source);
  }

  private get headAddress(): number {
    const { registers } = this.nic;
    const { low, high, head } = this.names;
    return registers.get(high) * ADDRESS_SPACE + registers.get(low) + registers.get(head) * DESCRIPTOR_BYTES;
  }
}
