import type { PhysicalMemory } from "@simlab/machine";

/** The 32-bit words of a descriptor in guest memory. Like WebAssembly, this takes the host to be little-endian. */
export function readWords(memory: PhysicalMemory, address: number, count: number): Uint32Array {
  const words = new Uint32Array(count);
  memory.read(address, new Uint8Array(words.buffer));
  return words;
}

export function writeWords(memory: PhysicalMemory, address: number, words: ArrayLike<number>): void {
  memory.write(address, new Uint8Array(Uint32Array.from(words).buffer));
}
