import type { PhysicalMemory } from "@simlab/cpu";
import { PAGE_BYTES } from "./memory-size.ts";
import { SavedStateError } from "./saved-state.ts";

/** A run of pages that are not all zero. */
export interface RamExtent {
  readonly offset: number;
  readonly bytes: Uint8Array;
}

export interface RamImage {
  readonly size: number;
  readonly extents: readonly RamExtent[];
}

const ZERO_PAGE = Buffer.alloc(PAGE_BYTES);

function isZero(bytes: Uint8Array, offset: number): boolean {
  return ZERO_PAGE.compare(bytes, offset, offset + PAGE_BYTES) === 0;
}

export function saveRam({ bytes }: PhysicalMemory, size: number): RamImage {
  const extents: RamExtent[] = [];
  for (let end = 0; end < size; end += PAGE_BYTES) {
    const offset = end;
    while (end < size && !isZero(bytes, end)) end += PAGE_BYTES;
    if (end > offset) extents.push({ offset, bytes: bytes.slice(offset, end) });
  }
  return { size, extents };
}

export function restoreRam(memory: PhysicalMemory, size: number, image: RamImage): void {
  if (image.size !== size) throw new SavedStateError("memory", `is ${image.size} bytes, not ${size}`);
  if (image.extents.some(({ offset, bytes }) => offset < 0 || offset + bytes.length > size)) {
    throw new SavedStateError("memory", "has pages beyond its end");
  }
  clearRam(memory, 0, size);
  for (const { offset, bytes } of image.extents) memory.bytes.set(bytes, offset);
  memory.noteWrite(0, size);
}

/** Writes only to pages that need it, so that those which were never touched go on costing the host nothing. */
export function clearRam({ bytes }: PhysicalMemory, start: number, end: number): void {
  for (let page = start - (start % PAGE_BYTES); page < end; page += PAGE_BYTES) {
    if (!isZero(bytes, page)) bytes.fill(0, Math.max(page, start), Math.min(page + PAGE_BYTES, end));
  }
}
