import { statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { isAbsolute, join } from "node:path";
import {
  cachedChecksum,
  type FirmwareFiles,
  firmwareFiles,
  type ImageOptions,
  sha256,
  UnknownPackage,
} from "@simlab/debian";
import { altersBoot, MOST_LATE_BYTES } from "../boot/late-files.ts";
import { BadInput, messageOf } from "../errors.ts";
import { MEBIBYTE } from "../file/values.ts";
import type { GuestEntry } from "../image/cpio.ts";
import { hostEntries } from "../image/host-files.ts";
import { extendInitrd, LINUX_COMMAND_LINE, type LinuxImage, linuxImage } from "../image/linux.ts";
import { type GuestSystem, guestSystem } from "../image/system.ts";
import type { Machine } from "../lab.ts";

const DEFAULT_MEMORY = 128 * MEBIBYTE;
/** What Debian's kernel keeps for itself. */
const KERNEL_MEMORY = 72 * MEBIBYTE;
/** While the kernel unpacks an initrd it holds it twice, and the copy may fill only half of what is free then. */
const INITRD_MEMORY_FACTOR = 3.25;
/** The same on ramfs, which has no such limit, but no extended attributes and no "disk full" either. */
const RAMFS_MEMORY_FACTOR = 2.1;
const MOST_MEMORY = 3072 * MEBIBYTE;
const MEMORY_STEP = 32 * MEBIBYTE;

export interface BootFiles {
  /** There are either these three or `firmware`. */
  kernel?: string;
  initrd?: string;
  append?: string;
  firmware?: FirmwareFiles & { order: string };
  /** Undefined leaves it to the platform. */
  memory: number | undefined;
  cpus: number | undefined;
  /** Present if the machine can start from a boot that it shares with others. */
  shared?: { imageChecksum: string };
  /** An archive of the machine's files, if they are not in the initrd. */
  lateFiles?: Buffer;
}

const roundUp = (bytes: number): number => Math.ceil(bytes / MEMORY_STEP) * MEMORY_STEP;

const badInputAt = (origin: string | undefined, message: string): BadInput =>
  new BadInput(origin === undefined ? message : `${origin}: ${message}`);

/** `words` are for the kernel's command line. */
function memoryFor(machine: Machine, initrd: string): { memory: number | undefined; words: string[] } {
  const { name, bsd, kernel, packages, origins } = machine;
  const { size } = statSync(initrd);
  const ample = roundUp(DEFAULT_MEMORY + Math.max(0, size * INITRD_MEMORY_FACTOR - MEMORY_STEP));
  const memory = machine.memory ?? (bsd ? undefined : Math.min(ample, MOST_MEMORY));
  if (memory === undefined || kernel !== undefined) return { memory, words: [] };
  const isTight = packages.length > 0 && memory < ample;
  const needed = KERNEL_MEMORY + size * (isTight ? RAMFS_MEMORY_FACTOR : INITRD_MEMORY_FACTOR);
  if (memory >= needed) return { memory, words: isTight ? ["rootfstype=ramfs"] : [] };
  const advice = needed > MOST_MEMORY ? "Put some on a disk." : `Give it ${roundUp(needed) / MEBIBYTE}M or more.`;
  throw badInputAt(origins?.memory, `machine "${name}" has too little memory for its kernel and files. ${advice}`);
}

function fileEntries({ name, files }: Machine): GuestEntry[] {
  try {
    return files.flatMap(({ path, ...content }) =>
      "source" in content ? hostEntries(content.source, path) : [{ type: "file", path, data: content.text }],
    );
  } catch (error) {
    throw new BadInput(`cannot read the files of machine "${name}": ${messageOf(error)}`);
  }
}

/** The kinds of drive for which the launcher supplies drivers: a user's own kernel or initrd brings its own. */
export function drivenMedia({ kernel, initrd, boot, media }: Machine): string[] {
  return (kernel ?? initrd ?? boot) === undefined ? Object.keys(media) : [];
}

/** Only the built-in image, as it comes, is known to boot without a look at its network, drives or identity. */
function mayShareBoot({ kernel, initrd, bsd = "", media, append = "" }: Machine): boolean {
  // A user's platform may name further files, which no key would cover.
  const isBuiltIn = kernel === undefined && initrd === undefined && !isAbsolute(bsd);
  return isBuiltIn && Object.keys(media).length === 0 && !append.includes("init=");
}

/** What machines with the same system and files have in common. */
type Contents = Required<Pick<BootFiles, "initrd">> & Pick<BootFiles, "lateFiles"> & { sharedChecksum?: string };

async function contentsOf(machine: Machine, system: GuestSystem, scratchFile: string): Promise<Contents> {
  const entries = fileEntries(machine);
  const files = entries.length > 0 ? system.pack(entries) : undefined;
  const isShared = mayShareBoot(machine) && !altersBoot(entries);
  const lateFiles = isShared && (files?.length ?? 0) <= MOST_LATE_BYTES ? files : undefined;
  const archives = files && !lateFiles ? [...system.archives, files] : system.archives;
  if (archives.length === 0) {
    const { initrd } = system;
    return { initrd, lateFiles, sharedChecksum: isShared ? await cachedChecksum(initrd) : undefined };
  }
  const bytes = await extendInitrd(system.initrd, archives);
  await writeFile(scratchFile, bytes);
  return { initrd: scratchFile, lateFiles, sharedChecksum: isShared ? sha256(bytes) : undefined };
}

/** Settles what each machine boots. Initrds that are not in the cache as they are get written into `scratch`. */
export async function prepareBootFiles(
  machines: Machine[],
  scratch: string,
  options: ImageOptions,
): Promise<BootFiles[]> {
  const results = new Map<string, unknown>();
  function once<Result>(key: unknown, make: (name: string) => Result): Result {
    const name = sha256(JSON.stringify(key));
    if (!results.has(name)) results.set(name, make(name));
    return results.get(name) as Result;
  }
  const builtIn = (): Promise<LinuxImage> => once("image", () => linuxImage(options));
  const prepared: BootFiles[] = [];
  for (const machine of machines) {
    const { packages, modules = [], files, append, boot: order, cpus, origins } = machine;
    if (order !== undefined) {
      prepared.push({ firmware: { ...(await firmwareFiles(options)), order }, memory: machine.memory, cpus });
      continue;
    }
    const wishes = { initrd: machine.initrd, packages, modules, needsStorage: drivenMedia(machine).length > 0 };
    const system = await once(wishes, () => guestSystem(wishes, builtIn, options)).catch((error: unknown) => {
      throw error instanceof UnknownPackage ? badInputAt(origins?.packages[error.wanted], error.message) : error;
    });
    const { initrd, lateFiles, sharedChecksum } = await once([wishes, files, mayShareBoot(machine)], (name) =>
      contentsOf(machine, system, join(scratch, name)),
    );
    const kernel = machine.kernel ?? (await builtIn()).kernel;
    const { memory, words } = memoryFor(machine, initrd);
    const builtInLine = [LINUX_COMMAND_LINE, ...words, append ?? ""].join(" ").trim();
    prepared.push({
      kernel,
      initrd,
      append: machine.kernel ? (append ?? LINUX_COMMAND_LINE) : builtInLine,
      memory,
      shared: sharedChecksum ? { imageChecksum: (await cachedChecksum(kernel)) + sharedChecksum } : undefined,
      lateFiles,
      cpus,
    });
  }
  return prepared;
}
