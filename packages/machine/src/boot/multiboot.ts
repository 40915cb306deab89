/** Kernels that follow the Multiboot Specification, version 0.6.96. */
import type { PhysicalMemory } from "@simlab/cpu";
import { InputError } from "../input-error.ts";
import { alignUp, KIBIBYTE, PAGE_BYTES } from "../memory-size.ts";
import { clearRam } from "../ram-image.ts";
import { isElf, loadElf } from "./elf.ts";
import { type Image, withImageFile } from "./image-file.ts";
import { BOOT_PARAMETERS_ADDRESS, COMMAND_LINE_ADDRESS, HIGH_MEMORY_START, LOW_MEMORY_END } from "./layout.ts";
import { doubleWord, quadWord } from "./little-endian.ts";
import { type LoadedKernel, requireRam } from "./loaded-kernel.ts";
import { type BootEnvironment, memoryMap } from "./memory-map.ts";
import type { KernelArguments } from "./zero-page.ts";

const HEADER_MAGIC = 0x1badb002;
const LOADER_MAGIC = 0x2badb002;
const SEARCH_BYTES = 8192;
const Header = { flags: 4, checksum: 8, shortBytes: 12, addresses: 12, addressBytes: 20 } as const;
/** A loader must refuse a kernel that sets any of the low 16 bits which it does not know. */
const HeaderFlag = { unknownDemands: 0xfff8, addresses: 0x10000 } as const;
const InfoFlag = { memory: 1, commandLine: 4, modules: 8, memoryMap: 0x40, loaderName: 0x200, screen: 0x1000 } as const;
const Info = { memory: 4, commandLine: 16, modules: 20, memoryMap: 44, loaderName: 64, screen: 88 } as const;
const MEMORY_MAP_ENTRY_BYTES = 20;
/** Address, bytes in a row, columns, rows, bits in a cell, and the type that means text. */
const TEXT_SCREEN = [...quadWord(0xb8000), ...[160, 80, 25].flatMap(doubleWord), 16, 2];

function findHeader(image: Image): number | undefined {
  const start = image.read(0, Math.min(image.size, SEARCH_BYTES));
  for (let offset = 0; offset + Header.shortBytes <= start.length; offset += 4) {
    if (start.readUInt32LE(offset) !== HEADER_MAGIC) continue;
    const sum = HEADER_MAGIC + start.readUInt32LE(offset + Header.flags) + start.readUInt32LE(offset + Header.checksum);
    if (sum >>> 0 === 0) return offset;
  }
  return undefined;
}

export const isMultiboot = (image: Image): boolean => findHeader(image) !== undefined;
export const isMultibootFile = (path: string): boolean => withImageFile("kernel", path, isMultiboot);

export function loadMultiboot(image: Image, memory: PhysicalMemory, ramBytes: number): LoadedKernel {
  const offset = findHeader(image) ?? 0;
  const flags = image.read(offset + Header.flags, 4).readUInt32LE();
  if (flags & HeaderFlag.unknownDemands)
    image.refuse(`its Multiboot header has unknown flags: 0x${flags.toString(16)}`);
  const hasAddresses = flags & HeaderFlag.addresses;
  if (!hasAddresses && !isElf(image)) image.refuse("it is no ELF file, and its Multiboot header gives no addresses");
  const placed = hasAddresses ? loadFlat(image, offset, memory, ramBytes) : loadElf(image, memory, ramBytes, true);
  return { ...placed, mode: "protected", registers: { rax: LOADER_MAGIC, rbx: BOOT_PARAMETERS_ADDRESS } };
}

function loadFlat(image: Image, offset: number, memory: PhysicalMemory, ramBytes: number) {
  const fields = image.read(offset + Header.addresses, Header.addressBytes);
  const [header, start, dataEnd, bssEnd, entry] = [0, 4, 8, 12, 16].map((field) => fields.readUInt32LE(field));
  const position = offset - (header - start);
  const loadEnd = dataEnd || start + image.size - position;
  const end = bssEnd || loadEnd;
  if (header < start || position < 0 || loadEnd < start || end < loadEnd || entry < start || entry >= end) {
    image.refuse("the addresses in its Multiboot header contradict each other");
  }
  if (start < HIGH_MEMORY_START) image.refuse("it asks to be loaded below 1M");
  requireRam(image, end, ramBytes);
  image.readInto(memory.bytes.subarray(start, loadEnd), position);
  clearRam(memory, loadEnd, end);
  return { entry, end };
}

/** The initrd is the one module. Strings begin with a name, as kernels expect, but not one from the host. */
export function writeMultibootInfo(
  ram: Uint8Array,
  kernel: LoadedKernel,
  given: KernelArguments,
  environment: BootEnvironment,
): void {
  let next = COMMAND_LINE_ADDRESS;
  const store = (bytes: ArrayLike<number>): number => {
    const address = next;
    next = alignUp(address + bytes.length, 4);
    if (next > LOW_MEMORY_END) throw new InputError("The kernel's command line is too long.");
    ram.set(bytes, address);
    return address;
  };
  const text = (...words: string[]): number => store(Buffer.from(`${words.join(" ").trim()}\0`));

  const modules = [given.initrd ?? []].flat().map((source) =>
    withImageFile("initrd", source, (image) => {
      const start = alignUp(kernel.end, PAGE_BYTES);
      const end = start + image.size;
      requireRam(image, end, environment.usableEnd);
      image.readInto(ram.subarray(start, end), 0);
      return [start, end, text("initrd"), 0].flatMap(doubleWord);
    }),
  );
  const map = memoryMap(environment).flatMap((entry) => [...doubleWord(MEMORY_MAP_ENTRY_BYTES), ...entry]);
  const always = InfoFlag.memory | InfoFlag.commandLine | InfoFlag.modules | InfoFlag.memoryMap | InfoFlag.loaderName;
  const info = new Uint8Array(PAGE_BYTES);
  const put = (offset: number, ...values: number[]): void => info.set(values.flatMap(doubleWord), offset);
  put(0, always | (environment.hasTextScreen ? InfoFlag.screen : 0));
  put(Info.memory, LOW_MEMORY_END / KIBIBYTE, (environment.usableEnd - HIGH_MEMORY_START) / KIBIBYTE);
  put(Info.commandLine, text("kernel", given.append ?? ""));
  put(Info.modules, modules.length, store(modules.flat()));
  put(Info.memoryMap, map.length, store(map));
  put(Info.loaderName, text("simlab"));
  if (environment.hasTextScreen) info.set(TEXT_SCREEN, Info.screen);
  ram.set(info, BOOT_PARAMETERS_ADDRESS);
}
