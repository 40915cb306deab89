import { readDeb } from "./archive.ts";
import { sha256, withScratchFolder } from "./cache.ts";
import { Catalogue, type DebianPackage } from "./catalogue.ts";
import { Failure, messageOf } from "./errors.ts";
import type { GuestEntry } from "./guest-entry.ts";

const MOST_NAMED = 8;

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

export interface UnpackedPackage {
  name: string;
  /** The control file, the installation scripts and their like, with paths such as /postinst. */
  control: GuestEntry[];
  files: GuestEntry[];
}

/** A source whose list has been read. */
export interface OpenSource {
  catalogue: Catalogue;
  /** Downloads packages, checks them against the list, and gives their wanted files. */
  unpack(packages: DebianPackage[], isWanted: (path: string) => boolean): Promise<UnpackedPackage[]>;
}

export function withOpenSource<Result>(
  source: PackageSource,
  progress: (message: string) => void,
  use: (open: OpenSource) => Promise<Result>,
): Promise<Result> {
  return withScratchFolder(async (scratch) => {
    const unpack: OpenSource["unpack"] = async (packages, isWanted) => {
      const names = packages.map(({ name }) => name);
      progress(`Fetching ${names.length > MOST_NAMED ? `${names.length} packages` : names.join(", ")}`);
      const debs = await source.download(packages, scratch);
      progress("Unpacking");
      const unpacked: UnpackedPackage[] = [];
      for (const [index, { name, sha256: checksum }] of packages.entries()) {
        try {
          const deb = debs[index];
          if (sha256(deb) !== checksum) throw new Failure("its SHA-256 is not the one in the package list");
          const control = await readDeb(deb, "control", () => true);
          unpacked.push({ name, control, files: await readDeb(deb, "data", isWanted) });
        } catch (error) {
          throw new Failure(`cannot use the package ${name} from ${source.name}: ${messageOf(error)}`);
        }
      }
      return unpacked;
    };
    progress(`Reading the package list of ${source.name}`);
    return use({ catalogue: new Catalogue(await source.list(scratch), source.name), unpack });
  });
}

/** The wanted files of the chosen packages. */
export function unpackPackages(
  source: PackageSource,
  { choose, isWanted }: Selection,
  progress: (message: string) => void,
): Promise<GuestEntry[]> {
  return withOpenSource(source, progress, async ({ catalogue, unpack }) =>
    (await unpack(choose(catalogue), isWanted)).flatMap(({ files }) => files),
  );
}
