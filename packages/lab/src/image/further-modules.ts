import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Catalogue, DebianPackage, GuestEntry, ImageOptions } from "@simlab/debian";
import { cached, chooseSource, unpackPackages } from "@simlab/debian";
import { suggestion } from "@simlab/input";
import { BadInput, Failure } from "../errors.ts";
import { readCpio } from "./cpio.ts";
import type { LinuxImage } from "./linux.ts";
import { isModuleFile, KernelModules, MODULE_RECIPE, type ModuleSet, moduleName } from "./modules.ts";

export class UnknownModule extends BadInput {
  constructor(
    readonly wanted: string,
    message: string,
  ) {
    super(message);
  }
}

export const releaseOf = (image: LinuxImage): Promise<string> =>
  readFile(join(dirname(image.kernel), "release"), "utf8");

/** Fetches the package of the image's kernel again, for files that the cache has not kept. */
export async function kernelFiles(
  image: LinuxImage,
  isWanted: (path: string) => boolean,
  options: ImageOptions,
): Promise<GuestEntry[]> {
  const [source, release] = [chooseSource(options), await releaseOf(image)];
  const choose = (catalogue: Catalogue): DebianPackage[] => {
    const name = [`linux-image-${release}`, `linux-image-${release}-unsigned`].find((one) => catalogue.has(one));
    if (name) return [catalogue.get(name)];
    const advice = `Remove ${dirname(image.kernel)} to get its drivers.`;
    throw new Failure(`${source.name} has a newer kernel than the cache. ${advice}`);
  };
  return unpackPackages(source, { choose, isWanted }, options.progress ?? (() => {}));
}

/** Files that replace a guest's standard set of modules by one that also has these, and that load them at boot. */
export async function furtherModules(
  names: readonly string[],
  set: ModuleSet,
  image: LinuxImage,
  options: ImageOptions,
): Promise<GuestEntry[]> {
  const key = [MODULE_RECIPE, chooseSource(options).identity, await releaseOf(image), set, [...names].sort()];
  const folder = await cached("modules", key, async () => {
    const modules = new KernelModules(await kernelFiles(image, isModuleFile, options));
    const known = modules.names;
    const unknown = names.find((name) => !known.includes(moduleName(name)));
    if (unknown)
      throw new UnknownModule(unknown, `the kernel has no module "${unknown}".${suggestion(unknown, known)}`);
    return { archive: await modules.archive([...modules.inSet(set), ...names]) };
  });
  const list: GuestEntry = { type: "file", path: "/etc/simlab-modules", data: `${names.join("\n")}\n` };
  return [...readCpio(await readFile(join(folder, "archive"))), list];
}
