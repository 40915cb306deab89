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
import { cpioArchive, type GuestEntry } from "../image/cpio.ts";
import { hostEntries } from "../image/host-files.ts";
import { extendInitrd, LINUX_COMMAND_LINE, type LinuxImage, linuxImage } from "../image/linux.ts";
import { packagesArchive } from "../image/packages.ts";
import { storageDriversArchive } from "../image/storage-drivers.ts";
import type { Machine } from "../lab.ts";

const DEFAULT_MEMORY = 128 * MEBIBYTE;
/** What Debian's kernel keeps for itself. */
const KERNEL_MEMORY = 72 * MEBIBYTE;
/** While the kernel unpacks an initrd it holds it twice, and the copy may fill only half of what is free then. */
const INITRD_MEMORY_FACTOR = 3.25;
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

async function packagesOf({ packages, origins }: Machine, options: ImageOptions): Promise<Buffer[]> {
  try {
    return packages.length > 0 ? [await packagesArchive(packages, options)] : [];
  } catch (error) {
    throw error instanceof UnknownPackage ? badInputAt(origins?.packages[error.wanted], error.message) : error;
  }
}

function memoryFor(machine: Machine, initrd: string): number | undefined {
  const { name, memory, bsd, kernel } = machine;
  const unpacking = statSync(initrd).size * INITRD_MEMORY_FACTOR;
  if (memory === undefined) return bsd ? undefined : roundUp(DEFAULT_MEMORY + Math.max(0, unpacking - MEMORY_STEP));
  if (kernel === undefined && memory < KERNEL_MEMORY + unpacking) {
    const needed = roundUp(KERNEL_MEMORY + unpacking) / MEBIBYTE;
    throw badInputAt(
      machine.origins?.memory,
      `machine "${name}" has too little memory for its kernel and files. Give it ${needed}M or more.`,
    );
  }
  return memory;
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

function packFiles(machine: Machine): { archive: Buffer | undefined; isShared: boolean; isLate: boolean } {
  const entries = fileEntries(machine);
  const archive = entries.length > 0 ? cpioArchive(entries) : undefined;
  const isShared = mayShareBoot(machine) && !altersBoot(entries);
  return { archive, isShared, isLate: isShared && (archive?.length ?? 0) <= MOST_LATE_BYTES };
}

/** Settles what each machine boots. Initrds that carry files or packages are written into `scratch`. */
export async function prepareBootFiles(
  machines: Machine[],
  scratch: string,
  options: ImageOptions,
): Promise<BootFiles[]> {
  let image: Promise<LinuxImage> | undefined;
  const builtIn = (): Promise<LinuxImage> => {
    image ??= linuxImage(options);
    return image;
  };
  const packed = new Map<string, ReturnType<typeof packFiles>>();
  const checksums = new Map<string, string>();
  const prepared: BootFiles[] = [];
  for (const machine of machines) {
    const { packages, files, append, boot: order, memory, cpus } = machine;
    if (order !== undefined) {
      prepared.push({ firmware: { ...(await firmwareFiles(options)), order }, memory, cpus });
      continue;
    }
    const packKey = JSON.stringify([files, mayShareBoot(machine)]);
    const { archive, isShared, isLate } = packed.get(packKey) ?? packFiles(machine);
    packed.set(packKey, { archive, isShared, isLate });
    const early = isLate ? undefined : archive;
    let initrd = machine.initrd ?? (await builtIn()).initrd;
    const needsDrivers = drivenMedia(machine).length > 0;
    if (packages.length > 0 || early || needsDrivers) {
      const base = initrd;
      initrd = join(scratch, sha256(JSON.stringify([base, packages, early && files, needsDrivers])));
      if (!checksums.has(initrd)) {
        const archives = await packagesOf(machine, options);
        if (needsDrivers) archives.push(await storageDriversArchive(await builtIn(), options));
        const bytes = await extendInitrd(base, early ? [...archives, early] : archives);
        await writeFile(initrd, bytes);
        checksums.set(initrd, sha256(bytes));
      }
    }
    const kernel = machine.kernel ?? (await builtIn()).kernel;
    const imageChecksum =
      isShared && (await cachedChecksum(kernel)) + (checksums.get(initrd) ?? (await cachedChecksum(initrd)));
    prepared.push({
      kernel,
      initrd,
      append: machine.kernel ? (append ?? LINUX_COMMAND_LINE) : `${LINUX_COMMAND_LINE} ${append ?? ""}`.trim(),
      memory: memoryFor(machine, initrd),
      shared: imageChecksum ? { imageChecksum } : undefined,
      lateFiles: isLate ? archive : undefined,
      cpus: machine.cpus,
    });
  }
  return prepared;
}
