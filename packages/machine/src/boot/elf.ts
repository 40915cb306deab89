import type { PhysicalMemory } from "@simlab/cpu";
import { clearRam } from "../ram-image.ts";
import type { Image } from "./image-file.ts";
import { HIGH_MEMORY_START } from "./layout.ts";
import { type LoadedKernel, requireRam } from "./loaded-kernel.ts";

const MAGIC = "\x7fELF";
const FileHeader = { class: 4, machine: 18, entry: 24, bytes: 64 } as const;
const LOADABLE = 1;
const CLASS_64 = 2;

/** Where each class of file has its fields. */
const I386 = {
  machine: 3,
  address: (bytes: Buffer, offset: number): bigint => BigInt(bytes.readUInt32LE(offset)),
  segments: 28,
  segmentCount: 44,
  segment: { type: 0, offset: 4, virtual: 8, physical: 12, fileSize: 16, size: 20, bytes: 32 },
};
const X86_64: typeof I386 = {
  machine: 62,
  address: (bytes, offset) => bytes.readBigUInt64LE(offset),
  segments: 32,
  segmentCount: 56,
  segment: { type: 0, offset: 8, virtual: 16, physical: 24, fileSize: 32, size: 40, bytes: 56 },
};

export function isElf(image: Image): boolean {
  return image.size >= MAGIC.length && image.read(0, MAGIC.length).toString("latin1") === MAGIC;
}

/** Loads an x86-64 ELF file, such as vmlinux, at its physical addresses. With `orI386`, a 32-bit one too. */
export function loadElf(image: Image, memory: PhysicalMemory, ramBytes: number, orI386 = false): LoadedKernel {
  const header = image.read(0, FileHeader.bytes);
  const format = header[FileHeader.class] === CLASS_64 ? X86_64 : I386;
  if ((format === I386 && !orI386) || header.readUInt16LE(FileHeader.machine) !== format.machine) {
    image.refuse("it is an ELF file, but not one for x86-64");
  }
  const segments = loadableSegments(image, header, format);
  if (segments.some(({ address }) => address < HIGH_MEMORY_START)) {
    image.refuse("it asks to be loaded below 1M, so it is not a kernel");
  }
  const end = segments.reduce((highest, { address, size }) => Math.max(highest, address + size), 0);
  requireRam(image, end, ramBytes);

  // vmlinux gives a physical entry point, and most other kernels a virtual one.
  const entry = format.address(header, FileHeader.entry);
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

function loadableSegments(image: Image, header: Buffer, format: typeof I386): Segment[] {
  const { segment: SegmentHeader, address } = format;
  const start = Number(address(header, format.segments));
  return Array.from({ length: header.readUInt16LE(format.segmentCount) }, (_, index) =>
    image.read(start + index * SegmentHeader.bytes, SegmentHeader.bytes),
  )
    .filter((entry) => entry.readUInt32LE(SegmentHeader.type) === LOADABLE)
    .map((entry) => {
      const field = (offset: number): number => Number(address(entry, offset));
      const fileSize = field(SegmentHeader.fileSize);
      return {
        offset: field(SegmentHeader.offset),
        address: field(SegmentHeader.physical),
        virtual: address(entry, SegmentHeader.virtual),
        fileSize,
        size: Math.max(field(SegmentHeader.size), fileSize),
      };
    });
}
