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
import { UnknownModule } from "../image/further-modules.ts";
import { hostEntries } from "../image/host-files.ts";
import { extendInitrd, LINUX_COMMAND_LINE, type LinuxImage, linuxImage } from "../image/linux.ts";
import {
  ampleMemory,
  compressedInitrd,
  leastMemory,
  leastMemoryOnRamfs,
  MOST_MEMORY,
  roundUp,
} from "../image/memory.ts";
import { type GuestSystem, guestSystem } from "../image/system.ts";
import type { Machine } from "../lab.ts";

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

const badInputAt = (origin: string | undefined, message: string): BadInput =>
  new BadInput(origin === undefined ? message : `${origin}: ${message}`);

function requireMemory({ name, origins }: Machine, memory: number, needed: number): void {
  if (memory >= needed) return;
  const advice = needed > MOST_MEMORY ? "Put some on a disk." : `Give it ${roundUp(needed) / MEBIBYTE}M or more.`;
  throw badInputAt(origins?.memory, `machine "${name}" has too little memory for its kernel and files. ${advice}`);
}

interface Fit {
  /** The system's initrd, or a compressed copy. */
  base: string;
  memory: number | undefined;
  onRamfs: boolean;
}

/** Sizes the memory to the files, or squeezes the files into the memory that the machine was given. */
async function fit(machine: Machine, { initrd, isInstalled }: GuestSystem, addedBytes: number): Promise<Fit> {
  const size = statSync(initrd).size + addedBytes;
  const memory = machine.memory ?? (machine.bsd ? undefined : ampleMemory(size));
  const usual = { base: initrd, memory, onRamfs: false };
  if (memory === undefined || machine.kernel !== undefined) return usual;
  if (!isInstalled || memory >= ampleMemory(size)) {
    requireMemory(machine, memory, leastMemory(size));
    return usual;
  }
  const base = memory >= leastMemoryOnRamfs(size, size) ? initrd : await compressedInitrd(initrd);
  requireMemory(machine, memory, leastMemoryOnRamfs(size, statSync(base).size + addedBytes));
  return { base, memory, onRamfs: true };
}

function fileEntries({ name, files }: Machine): GuestEntry[] {
  try {
    return files.flatMap(({ path, ...content }) =>
      "source" in content
        ? hostEntries(content.source, path)
        : [{ type: "file", path, data: content.text, ...(content.text.startsWith("#!") && { mode: 0o755 }) }],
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

/** What machines with the same system, files and memory have in common. */
interface Contents extends Omit<Fit, "base"> {
  initrd: string;
  lateFiles: Buffer | undefined;
  /** Of the initrd, if its boot can be shared. */
  sharedChecksum: string | undefined;
}

async function contentsOf(machine: Machine, system: GuestSystem, scratchFile: string): Promise<Contents> {
  const entries = fileEntries(machine);
  const files = entries.length > 0 ? system.pack(entries) : undefined;
  const isShared = mayShareBoot(machine) && !altersBoot(entries);
  // The options of modules that load at boot may be among the files.
  const mayBeLate = isShared && !machine.modules?.length;
  const lateFiles = mayBeLate && (files?.length ?? 0) <= MOST_LATE_BYTES ? files : undefined;
  const archives = files && !lateFiles ? [...system.archives, files] : system.archives;
  const { base, ...memory } = await fit(
    machine,
    system,
    archives.reduce((sum, { length }) => sum + length, 0),
  );
  if (archives.length === 0) {
    return { ...memory, initrd: base, lateFiles, sharedChecksum: isShared ? await cachedChecksum(base) : undefined };
  }
  const bytes = await extendInitrd(base, archives);
  await writeFile(scratchFile, bytes);
  return { ...memory, initrd: scratchFile, lateFiles, sharedChecksum: isShared ? sha256(bytes) : undefined };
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
      if (error instanceof UnknownModule) throw badInputAt(origins?.modules[error.wanted], error.message);
      throw error instanceof UnknownPackage ? badInputAt(origins?.packages[error.wanted], error.message) : error;
    });
    const key = [wishes, files, mayShareBoot(machine), machine.memory, machine.bsd, machine.kernel];
    const { initrd, lateFiles, sharedChecksum, memory, onRamfs } = await once(key, (name) =>
      contentsOf(machine, system, join(scratch, name)),
    );
    const kernel = machine.kernel ?? (await builtIn()).kernel;
    const builtInLine = [LINUX_COMMAND_LINE, onRamfs && "rootfstype=ramfs", append].filter(Boolean).join(" ");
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
