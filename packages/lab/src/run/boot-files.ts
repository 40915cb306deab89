import { existsSync, statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { BadInput, messageOf } from "../errors.ts";
import { MEBIBYTE } from "../file/values.ts";
import { sha256 } from "../image/cache.ts";
import { cpioArchive } from "../image/cpio.ts";
import { hostEntries } from "../image/host-files.ts";
import { extendInitrd, LINUX_COMMAND_LINE, type LinuxImage, linuxImage } from "../image/linux.ts";
import type { ImageOptions } from "../image/options.ts";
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
  kernel: string;
  initrd: string;
  append: string;
  /** Undefined leaves it to the platform. */
  memory: number | undefined;
  cpus: number | undefined;
}

const roundUp = (bytes: number): number => Math.ceil(bytes / MEMORY_STEP) * MEMORY_STEP;

function memoryFor(machine: Machine, initrd: string): number | undefined {
  const { name, memory, bsd, kernel } = machine;
  const unpacking = statSync(initrd).size * INITRD_MEMORY_FACTOR;
  if (memory === undefined) return bsd ? undefined : roundUp(DEFAULT_MEMORY + Math.max(0, unpacking - MEMORY_STEP));
  if (kernel === undefined && memory < KERNEL_MEMORY + unpacking) {
    const needed = roundUp(KERNEL_MEMORY + unpacking) / MEBIBYTE;
    throw new BadInput(`machine "${name}" has too little memory for its kernel and files. Give it ${needed}M or more.`);
  }
  return memory;
}

function filesArchive({ name, files }: Machine): Buffer {
  try {
    return cpioArchive(
      files.flatMap(({ path, ...content }) =>
        "source" in content ? hostEntries(content.source, path) : [{ type: "file", path, data: content.text }],
      ),
    );
  } catch (error) {
    throw new BadInput(`cannot read the files of machine "${name}": ${messageOf(error)}`);
  }
}

/** The kinds of drive for which the launcher supplies drivers: a user's own kernel or initrd brings its own. */
export function drivenMedia({ kernel, initrd, media }: Machine): string[] {
  return kernel === undefined && initrd === undefined ? Object.keys(media) : [];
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
  const prepared: BootFiles[] = [];
  for (const machine of machines) {
    const { packages, files, append } = machine;
    let initrd = machine.initrd ?? (await builtIn()).initrd;
    const needsDrivers = drivenMedia(machine).length > 0;
    if (packages.length > 0 || files.length > 0 || needsDrivers) {
      const base = initrd;
      initrd = join(scratch, sha256(JSON.stringify([base, packages, files, needsDrivers])));
      if (!existsSync(initrd)) {
        const archives = packages.length > 0 ? [await packagesArchive(packages, options)] : [];
        if (needsDrivers) archives.push(await storageDriversArchive(await builtIn(), options));
        await writeFile(initrd, await extendInitrd(base, [...archives, filesArchive(machine)]));
      }
    }
    prepared.push({
      kernel: machine.kernel ?? (await builtIn()).kernel,
      initrd,
      append: machine.kernel ? (append ?? LINUX_COMMAND_LINE) : `${LINUX_COMMAND_LINE} ${append ?? ""}`.trim(),
      memory: memoryFor(machine, initrd),
      cpus: machine.cpus,
    });
  }
  return prepared;
}
