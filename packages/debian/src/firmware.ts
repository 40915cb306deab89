import { join } from "node:path";
import { cached } from "./cache.ts";
import { Failure } from "./errors.ts";
import { chooseSource, type ImageOptions } from "./options.ts";
import { unpackPackages } from "./source.ts";

const PACKAGES = ["seabios", "ipxe-qemu"];
/** By the name in the cache. */
const ROMS = {
  "bios.bin": "/usr/share/seabios/bios-256k.bin",
  "vgabios.bin": "/usr/share/seabios/vgabios-stdvga.bin",
  "e1000.rom": "/usr/lib/ipxe/qemu/pxe-e1000.rom",
};

/** Paths in the cache. */
export interface FirmwareFiles {
  bios: string;
  vgaBios: string;
  adapterRom: string;
}

/** Debian's SeaBIOS, its VGA BIOS and iPXE for the E1000. Fetched on first use. */
export async function firmwareFiles(options: ImageOptions = {}): Promise<FirmwareFiles> {
  const source = chooseSource(options);
  const folder = await cached("firmware", [source.identity, ROMS], async () => {
    const entries = await unpackPackages(
      source,
      {
        choose: (catalogue) => PACKAGES.map((name) => catalogue.get(name)),
        isWanted: (path) => Object.values(ROMS).includes(path),
      },
      options.progress ?? (() => {}),
    );
    return Object.fromEntries(
      Object.entries(ROMS).map(([name, wanted]) => {
        const entry = entries.find(({ path }) => path === wanted);
        if (entry?.type !== "file") throw new Failure(`the packages of ${source.name} hold no ${wanted}.`);
        return [name, entry.data];
      }),
    );
  });
  const pathOf = (name: keyof typeof ROMS): string => join(folder, name);
  return { bios: pathOf("bios.bin"), vgaBios: pathOf("vgabios.bin"), adapterRom: pathOf("e1000.rom") };
}
