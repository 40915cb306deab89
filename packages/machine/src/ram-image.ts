import type { PhysicalMemory } from "@simlab/cpu";
import type { Bulk } from "./checkpoint/bulk.ts";
import { PAGE_BYTES } from "./memory-size.ts";
import { SavedStateError } from "./saved-state.ts";

/** A run of pages that are not all zero. */
export interface RamExtent<Bytes = Uint8Array | Bulk> {
  readonly offset: number;
  readonly bytes: Bytes;
}

export interface RamImage {
  readonly size: number;
  readonly extents: readonly RamExtent[];
}

const ZERO_PAGE = Buffer.alloc(PAGE_BYTES);

function isZero(bytes: Uint8Array, offset: number): boolean {
  return ZERO_PAGE.compare(bytes, offset, offset + PAGE_BYTES) === 0;
}

/** Views of RAM, which change with it. */
export function usedRam({ bytes }: PhysicalMemory, size: number): RamExtent<Uint8Array>[] {
  const extents: RamExtent<Uint8Array>[] = [];
  for (let end = 0; end < size; end += PAGE_BYTES) {
    const offset = end;
    while (end < size && !isZero(bytes, end)) end += PAGE_BYTES;
    if (end > offset) extents.push({ offset, bytes: bytes.subarray(offset, end) });
  }
  return extents;
}

export function saveRam(memory: PhysicalMemory, size: number): RamImage {
  return { size, extents: usedRam(memory, size).map(({ offset, bytes }) => ({ offset, bytes: bytes.slice() })) };
}

/** RAM that `isBlank` is not even read, which would have the host map every page. */
export function restoreRam(memory: PhysicalMemory, size: number, image: RamImage, isBlank: boolean): void {
  if (image.size !== size) throw new SavedStateError("memory", `is ${image.size} bytes, not ${size}`);
  if (image.extents.some(({ offset, bytes }) => offset < 0 || offset + bytes.length > size)) {
    throw new SavedStateError("memory", "has pages beyond its end");
  }
  if (!isBlank) clearRam(memory, 0, size);
  for (const { offset, bytes } of image.extents) {
    if (bytes instanceof Uint8Array) memory.bytes.set(bytes, offset);
    else bytes.readInto(memory.bytes.subarray(offset, offset + bytes.length));
  }
  memory.noteWrite(0, size);
}

/** Writes only to pages that need it, so that those which were never touched go on costing the host nothing. */
export function clearRam({ bytes }: PhysicalMemory, start: number, end: number): void {
  for (let page = start - (start % PAGE_BYTES); page < end; page += PAGE_BYTES) {
    if (!isZero(bytes, page)) bytes.fill(0, Math.max(page, start), Math.min(page + PAGE_BYTES, end));
  }
}
