import { spawnSync } from "node:child_process";
import { gunzipSync } from "node:zlib";
import type { PhysicalMemory } from "@simlab/cpu";
import { isElf, loadElf } from "./elf.ts";
import { type Image, MemoryImage } from "./image-file.ts";
import { HIGH_MEMORY_START } from "./layout.ts";
import { type LoadedKernel, requireRam } from "./loaded-kernel.ts";
import { LOADED_HIGH, SETUP_MAGIC, Setup } from "./setup-header.ts";

const SECTOR_BYTES = 512;
const PARAGRAPH_BYTES = 16;
const DEFAULT_SETUP_SECTORS = 4;
/** 2.10, from Linux 2.6.31, is the first to say how much memory the kernel needs. */
const OLDEST_PROTOCOL = 0x20a;
const KERNEL_64 = 1;
const ENTRY_64_OFFSET = 0x200;

export function isBzImage(image: Image): boolean {
  return image.size >= Setup.limit && image.read(Setup.magic, SETUP_MAGIC.length).toString("latin1") === SETUP_MAGIC;
}

export function loadBzImage(image: Image, memory: PhysicalMemory, ramBytes: number): LoadedKernel {
  const header = image.read(0, Setup.limit);
  header.fill(0, Math.min(Setup.magic + header[Setup.jumpDistance], Setup.limit));
  const version = header.readUInt16LE(Setup.version);
  if (version < OLDEST_PROTOCOL || !(header[Setup.loadFlags] & LOADED_HIGH)) {
    image.refuse(
      `it uses boot protocol ${version >> 8}.${version & 0xff}, and simlab needs a bzImage of 2.10 or later`,
    );
  }
  const start = ((header[Setup.setupSectors] || DEFAULT_SETUP_SECTORS) + 1) * SECTOR_BYTES;
  // The size is rounded up to whole paragraphs.
  image.checkRange(start, Math.max(header.readUInt32LE(Setup.systemParagraphs) - 1, 0) * PARAGRAPH_BYTES);
  const address = Math.max(Number(header.readBigUInt64LE(Setup.preferredAddress)), HIGH_MEMORY_START);
  const end = address + Math.max(header.readUInt32LE(Setup.initSize), image.size - start);
  requireRam(image, end, ramBytes);

  const is64Bit = (header.readUInt16LE(Setup.extendedFlags) & KERNEL_64) !== 0;
  if (is64Bit) {
    const payload = image.read(
      start + header.readUInt32LE(Setup.payloadOffset),
      header.readUInt32LE(Setup.payloadLength),
    );
    const unpacked = unpack(payload, ramBytes);
    const vmlinux = unpacked && new MemoryImage(image.label, unpacked);
    if (vmlinux && isElf(vmlinux)) return { ...loadElf(vmlinux, memory, ramBytes), end, header };
  }
  // A kernel that cannot be moved runs its decompressor at 1M; the others are spared a copy by starting in place.
  const loadAddress = header[Setup.relocatable] ? address : HIGH_MEMORY_START;
  image.readInto(memory.bytes.subarray(loadAddress, loadAddress + image.size - start), start);
  header.writeUInt32LE(loadAddress, Setup.code32Start);
  return is64Bit
    ? { entry: loadAddress + ENTRY_64_OFFSET, mode: "long", end, header }
    : { entry: loadAddress, mode: "protected", end, header };
}

const GZIP_MAGIC = "1f8b";
const HOST_TOOLS = [
  { magic: "fd377a585a00", tool: "xz" },
  { magic: "28b52ffd", tool: "zstd" },
];
const APPENDED_SIZE_BYTES = 4;

/** The host unpacks many times faster than the guest. Where it cannot, the kernel's own decompressor does the work. */
function unpack(payload: Buffer, limit: number): Uint8Array | undefined {
  const head = payload.toString("hex", 0, 8);
  if (head.startsWith(GZIP_MAGIC)) {
    try {
      return gunzipSync(payload, { maxOutputLength: limit });
    } catch {
      return undefined;
    }
  }
  const format = HOST_TOOLS.find(({ magic }) => head.startsWith(magic));
  if (!format) return undefined;
  const input = payload.subarray(0, -APPENDED_SIZE_BYTES);
  const { status, stdout } = spawnSync(format.tool, ["-dc"], { input, maxBuffer: limit });
  return status === 0 ? stdout : undefined;
}
