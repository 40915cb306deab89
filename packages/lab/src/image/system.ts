import type { ImageOptions } from "@simlab/debian";
import { cpioArchive, type GuestEntry, readCpio } from "./cpio.ts";
import { debianSystem } from "./debian-system.ts";
import { furtherModules } from "./further-modules.ts";
import type { LinuxImage } from "./linux.ts";
import { packagesArchive } from "./packages.ts";
import { storageDriversArchive } from "./storage-drivers.ts";

export interface SystemWishes {
  /** The user's own. */
  initrd?: string;
  packages: readonly string[];
  modules: readonly string[];
  needsStorage: boolean;
}

/** All of a guest's initrd but the machine's own files. */
export interface GuestSystem {
  initrd: string;
  /** Whether that is a Debian system from the cache. */
  isInstalled: boolean;
  /** These follow it. */
  archives: Buffer[];
  /** Makes an archive that can follow those. */
  pack(entries: readonly GuestEntry[]): Buffer;
}

/** `builtIn` is called only if the image is needed, so that a lab of the user's own files downloads nothing. */
export async function guestSystem(
  { initrd, packages, modules, needsStorage }: SystemWishes,
  builtIn: () => Promise<LinuxImage>,
  options: ImageOptions,
): Promise<GuestSystem> {
  const mayInstall = packages.length > 0 && initrd === undefined;
  const debian = mayInstall ? await debianSystem(packages, await builtIn(), options) : undefined;
  const pack: GuestSystem["pack"] = (entries) => (debian ? debian.layout.overlay(entries) : cpioArchive(entries));
  const archives: Buffer[] = [];
  if (packages.length > 0 && !debian) archives.push(await packagesArchive(packages, options));
  if (modules.length > 0) {
    archives.push(pack(await furtherModules(modules, debian ? "network" : "basic", await builtIn(), options)));
  }
  if (needsStorage) archives.push(pack(readCpio(await storageDriversArchive(await builtIn(), options))));
  return {
    initrd: initrd ?? debian?.initrd ?? (await builtIn()).initrd,
    isInstalled: debian !== undefined,
    archives,
    pack,
  };
}
