import type { PhysicalMemory } from "@simlab/machine";

/** A buffer of its own for each descriptor would cost more than the DMA that it describes. */
const words = new Uint32Array(16);
const bytes = new Uint8Array(words.buffer);

/** The 32-bit words of a descriptor in guest memory. Like WebAssembly, this takes the host to be little-endian. */
export function readWords(memory: PhysicalMemory, address: number, count: number): Uint32Array {
  memory.read(address, bytes.subarray(0, count * 4));
  return words.slice(0, count);
}

export function writeWords(memory: PhysicalMemory, address: number, values: ArrayLike<number>): void {
  words.set(values);
  memory.write(address, bytes.subarray(0, values.length * 4));
}
