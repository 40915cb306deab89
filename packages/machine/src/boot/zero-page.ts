/** The boot parameters of the Linux/x86 boot protocol, and what they point to. */
import { createHash } from "node:crypto";
import { InputError } from "../input-error.ts";
import { MEBIBYTE, PAGE_BYTES } from "../memory-size.ts";
import { type ImageSource, withImageFile } from "./image-file.ts";
import { BOOT_PARAMETERS_ADDRESS, COMMAND_LINE_ADDRESS, SETUP_DATA_ADDRESS } from "./layout.ts";
import { doubleWord, quadWord } from "./little-endian.ts";
import { type LoadedKernel, requireRam } from "./loaded-kernel.ts";
import { type BootEnvironment, memoryMap } from "./memory-map.ts";
import { LOADED_HIGH, SETUP_MAGIC, Setup } from "./setup-header.ts";

const MEMORY_MAP_COUNT = 0x1e8;
const MEMORY_MAP = 0x2d0;
/** The bytes of `screen_info`, as offset and value. */
const TEXT_SCREEN = { mode: [6, 3], columns: [7, 80], rows: [14, 25], isVga: [15, 1], fontHeight: [16, 16] } as const;
const UNREGISTERED_LOADER = 0xff;
const SETUP_RNG_SEED = 9;
const COMMAND_LINE_CEILING = 0xffff;

export interface KernelArguments {
  readonly initrd?: ImageSource;
  readonly append?: string;
  /** The kernel's entropy derives from this and from how often the machine has booted. */
  readonly seed?: number | string;
}

export function writeZeroPage(
  ram: Uint8Array,
  kernel: LoadedKernel,
  given: KernelArguments,
  environment: BootEnvironment,
): void {
  const page = Buffer.alloc(PAGE_BYTES);
  (kernel.header ?? plainHeader()).copy(page, Setup.start, Setup.start);
  page[Setup.loaderType] = UNREGISTERED_LOADER;

  const commandLine = Buffer.from(given.append ?? "");
  const limit = Math.min(page.readUInt32LE(Setup.commandLineLimit), COMMAND_LINE_CEILING);
  if (commandLine.length > limit) {
    throw new InputError(`The kernel's command line has ${commandLine.length} bytes, and it takes at most ${limit}.`);
  }
  ram.set([...commandLine, 0], COMMAND_LINE_ADDRESS);
  page.writeUInt32LE(COMMAND_LINE_ADDRESS, Setup.commandLine);

  if (given.initrd !== undefined) loadInitrd(ram, page, kernel, given.initrd);

  // With this a kernel need not wait for entropy, of which a deterministic machine has none.
  const entropy = createHash("sha256")
    .update(`${given.seed ?? 0}\0${environment.earlierBoots}`)
    .digest();
  ram.set(
    [...quadWord(0), ...doubleWord(SETUP_RNG_SEED), ...doubleWord(entropy.length), ...entropy],
    SETUP_DATA_ADDRESS,
  );
  page.set(quadWord(SETUP_DATA_ADDRESS), Setup.setupData);

  const map = memoryMap(environment);
  page[MEMORY_MAP_COUNT] = map.length;
  page.set(map.flat(), MEMORY_MAP);
  if (environment.hasTextScreen) for (const [offset, value] of Object.values(TEXT_SCREEN)) page[offset] = value;
  ram.set(page, BOOT_PARAMETERS_ADDRESS);
}

/** As high as it can go, out of the kernel's way. */
function loadInitrd(ram: Uint8Array, page: Buffer, kernel: LoadedKernel, path: ImageSource): void {
  withImageFile("initrd", path, (image) => {
    const top = Math.min(ram.length, page.readUInt32LE(Setup.initrdLimit) + 1);
    requireRam(image, kernel.end + image.size + PAGE_BYTES, top);
    const address = Math.floor((top - image.size) / PAGE_BYTES) * PAGE_BYTES;
    image.readInto(ram.subarray(address, address + image.size), 0);
    page.writeUInt32LE(address, Setup.initrdAddress);
    page.writeUInt32LE(image.size, Setup.initrdSize);
  });
}

/** vmlinux has no setup header, so it gets the one that its bzImage would have had. */
function plainHeader(): Buffer {
  const header = Buffer.alloc(Setup.limit);
  header.writeUInt16LE(0xffff, Setup.videoMode);
  header.writeUInt16LE(0xaa55, Setup.bootFlag);
  header.write(SETUP_MAGIC, Setup.magic, "latin1");
  header.writeUInt16LE(0x20c, Setup.version);
  header[Setup.loadFlags] = LOADED_HIGH;
  header.writeUInt32LE(0x7fffffff, Setup.initrdLimit);
  header.writeUInt32LE(2 * MEBIBYTE, Setup.kernelAlignment);
  header.writeUInt32LE(2047, Setup.commandLineLimit);
  return header;
}
