import { readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { cached, chooseSource, type ImageOptions } from "@simlab/debian";
import type { Media } from "@simlab/node";
import { cpioArchive, type GuestEntry } from "./cpio.ts";
import { kernelFiles, releaseOf } from "./further-modules.ts";
import type { LinuxImage } from "./linux.ts";

/** Part of the cache's keys: raise it when the same packages should give other files. */
const RECIPE_VERSION = 1;
/** Where guest/image/sbin/simlab-drives looks. */
const GUEST_FOLDER = "/lib/modules/storage";

/** Checksums and character sets are asked for by name at run time, so no module lists them as dependencies. */
const SCSI_DISK = ["crct10dif_generic", "crc64_rocksoft_generic", "sd_mod"];
const FAT = ["vfat", "nls_cp437", "nls_ascii", "nls_utf8"];
const EXT4 = ["crc32c_generic", "ext4"];
const DRIVERS: Readonly<Record<keyof Media, readonly string[]>> = {
  disk: [...SCSI_DISK, ...EXT4, ...FAT, "ata_piix"],
  sata: [...SCSI_DISK, ...EXT4, ...FAT, "ahci"],
  cdrom: ["sr_mod", "isofs", "ata_piix"],
  floppy: [...FAT, "floppy"],
  jumpdrive: [...SCSI_DISK, ...FAT, "usb-storage", "ehci-pci"],
};

/** Only these are unpacked, since all modules together would fill 400 MB. */
const CANDIDATES = /\/kernel\/(lib|crypto|block|fs|drivers\/(ata|block|cdrom|usb)|drivers\/scsi(?=\/s[^/]*$))\/.*\.ko$/;

/** Dependencies come first. A name with no module is built into the kernel, or no longer exists. */
function loadOrder(
  modules: ReadonlyMap<string, Buffer>,
  names: readonly string[],
  order = new Set<string>(),
): string[] {
  for (const name of names) {
    const text = order.has(name) ? undefined : modules.get(name)?.toString("latin1");
    if (text === undefined) continue;
    loadOrder(modules, /\0depends=([^\0]*)/.exec(text)?.[1].split(",") ?? [], order);
    order.add(name);
  }
  return [...order];
}

/** A cpio archive with the built-in kernel's drivers and file systems for every kind of drive. */
export async function storageDriversArchive(image: LinuxImage, options: ImageOptions = {}): Promise<Buffer> {
  const key = [RECIPE_VERSION, chooseSource(options).identity, await releaseOf(image), DRIVERS];
  const folder = await cached("storage", key, async () => {
    const entries = await kernelFiles(image, (path) => CANDIDATES.test(path), options);
    const modules = new Map<string, Buffer>();
    for (const entry of entries)
      if (entry.type === "file") modules.set(basename(entry.path, ".ko"), Buffer.from(entry.data));
    const file = (name: string, data: Buffer | string): GuestEntry => ({
      type: "file",
      path: `${GUEST_FOLDER}/${name}`,
      data,
    });
    const needed = loadOrder(modules, Object.values(DRIVERS).flat());
    return {
      archive: cpioArchive([
        ...[...modules].filter(([name]) => needed.includes(name)).map(([name, data]) => file(`${name}.ko`, data)),
        ...Object.entries(DRIVERS).map(([kind, names]) => file(kind, loadOrder(modules, names).join("\n"))),
      ]),
    };
  });
  return readFile(join(folder, "archive"));
}
