import type { PhysicalMemory } from "@simlab/cpu";
import { clearRam } from "../ram-image.ts";
import type { Image } from "./image-file.ts";
import { HIGH_MEMORY_START } from "./layout.ts";
import { type LoadedKernel, requireRam } from "./loaded-kernel.ts";

const MAGIC = "\x7fELF";
const FileHeader = { class: 4, machine: 18, entry: 24, segments: 32, segmentCount: 56, bytes: 64 } as const;
const SegmentHeader = { type: 0, offset: 8, virtual: 16, physical: 24, fileSize: 32, size: 40, bytes: 56 } as const;
const CLASS_64 = 2;
const MACHINE_X86_64 = 62;
const LOADABLE = 1;

export function isElf(image: Image): boolean {
  return image.size >= MAGIC.length && image.read(0, MAGIC.length).toString("latin1") === MAGIC;
}

/** Loads an x86-64 ELF file, such as vmlinux, at its physical addresses. */
export function loadElf(image: Image, memory: PhysicalMemory, ramBytes: number): LoadedKernel {
  const header = image.read(0, FileHeader.bytes);
  if (header[FileHeader.class] !== CLASS_64 || header.readUInt16LE(FileHeader.machine) !== MACHINE_X86_64) {
    image.refuse("it is an ELF file, but not one for x86-64");
  }
  const segments = loadableSegments(image, header);
  if (segments.some(({ address }) => address < HIGH_MEMORY_START)) {
    image.refuse("it asks to be loaded below 1M, so it is not a kernel");
  }
  const end = segments.reduce((highest, { address, size }) => Math.max(highest, address + size), 0);
  requireRam(image, end, ramBytes);

  // vmlinux gives a physical entry point, and most other kernels a virtual one.
  const entry = header.readBigUInt64LE(FileHeader.entry);
  const entryOffset = (base: bigint, size: number): number =>
    entry >= base && entry < base + BigInt(size) ? Number(entry - base) : Number.NaN;
  const [physicalEntry] = [
    ...segments.map(({ address, size }) => address + entryOffset(BigInt(address), size)),
    ...segments.map(({ address, virtual, size }) => address + entryOffset(virtual, size)),
  ].filter(Number.isFinite);
  if (physicalEntry === undefined) image.refuse("its entry point lies in none of its segments");

  for (const { address, offset, fileSize, size } of segments) {
    image.readInto(memory.bytes.subarray(address, address + fileSize), offset);
    clearRam(memory, address + fileSize, address + size);
  }
  return { entry: physicalEntry, mode: "long", end };
}

interface Segment {
  readonly offset: number;
  readonly address: number;
  readonly virtual: bigint;
  readonly fileSize: number;
  readonly size: number;
}

function loadableSegments(image: Image, header: Buffer): Segment[] {
  const start = Number(header.readBigUInt64LE(FileHeader.segments));
  return Array.from({ length: header.readUInt16LE(FileHeader.segmentCount) }, (_, index) =>
    image.read(start + index * SegmentHeader.bytes, SegmentHeader.bytes),
  )
    .filter((entry) => entry.readUInt32LE(SegmentHeader.type) === LOADABLE)
    .map((entry) => {
      const field = (offset: number): number => Number(entry.readBigUInt64LE(offset));
      const fileSize = field(SegmentHeader.fileSize);
      return {
        offset: field(SegmentHeader.offset),
        address: field(SegmentHeader.physical),
        virtual: entry.readBigUInt64LE(SegmentHeader.virtual),
        fileSize,
        size: Math.max(field(SegmentHeader.size), fileSize),
      };
    });
}
