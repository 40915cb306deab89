import { readDeb } from "./archive.ts";
import { sha256, withScratchFolder } from "./cache.ts";
import { Catalogue, type DebianPackage } from "./catalogue.ts";
import { Failure, messageOf } from "./errors.ts";
import type { GuestEntry } from "./guest-entry.ts";

/** Somewhere to get Debian packages from. `scratch` is a folder that lasts from `list` to the last `download`. */
export interface PackageSource {
  /** For messages. */
  name: string;
  /** Tells this source's cache entries from those of others. */
  identity: unknown;
  /** The text of a "Packages" list. */
  list(scratch: string): Promise<string>;
  download(packages: DebianPackage[], scratch: string): Promise<Buffer[]>;
}

export interface Selection {
  choose(catalogue: Catalogue): DebianPackage[];
  isWanted(path: string): boolean;
}

/** Downloads the chosen packages, checks them against the list, and gives their wanted files. */
export function unpackPackages(
  source: PackageSource,
  { choose, isWanted }: Selection,
  progress: (message: string) => void,
): Promise<GuestEntry[]> {
  return withScratchFolder(async (scratch) => {
    progress(`Reading the package list of ${source.name}`);
    const packages = choose(new Catalogue(await source.list(scratch), source.name));
    progress(`Fetching ${packages.map(({ name }) => name).join(", ")}`);
    const files = await source.download(packages, scratch);
    progress("Unpacking");
    const entries: GuestEntry[][] = [];
    for (const [index, { name, sha256: checksum }] of packages.entries()) {
      try {
        if (sha256(files[index]) !== checksum) throw new Failure("its SHA-256 is not the one in the package list");
        entries.push(await readDeb(files[index], "data", isWanted));
      } catch (error) {
        throw new Failure(`cannot use the package ${name} from ${source.name}: ${messageOf(error)}`);
      }
    }
    return entries.flat();
  });
}
