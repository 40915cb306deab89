/** The guest of a machine with `packages`: a small Debian system in which they are installed. */
import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import {
  type Catalogue,
  cached,
  cachedChecksum,
  chooseSource,
  type DebianPackage,
  type ImageOptions,
  type OpenSource,
  sha256,
  withOpenSource,
} from "@simlab/debian";
import { cpioArchive, type GuestEntry, readCpio } from "./cpio.ts";
import { FileTree } from "./file-tree.ts";
import { install } from "./installer.ts";
import { appletNames, commonEntries, guestScripts, type LinuxImage } from "./linux.ts";
import { READING_MATTER } from "./packages.ts";

/** Part of the cache's keys: raise it when the same packages should give other files. */
const RECIPE_VERSION = 1;

/** Other packages' scripts need users and awk without saying so, which is why these go first. */
const FIRST = ["base-passwd", "mawk"];
/** Beside the essential packages. The last two make the folders and users that packages declare for systemd. */
const USUAL = ["adduser", "busybox", "netbase", "systemd-standalone-tmpfiles", "systemd-standalone-sysusers"];
/** What packages need without saying so, since every usual Debian has it. This init script calls `ps -p`. */
const UNDECLARED = new Map([["isc-dhcp-server", ["procps"]]]);
/** The guest has its own init and modprobe, and its /usr is merged from the start. */
const LEFT_OUT = "install-info kmod systemd systemd-sysv udev usr-is-merged usrmerge".split(" ");
/** iconv's tables for old character sets are most of the C library's size. */
const CHARACTER_SETS = /\/gconv\/(?!UTF-|UNICODE|ISO8859-15?\.|CP1252).*\.so$/;
/** The plain image's versions of these know nothing of the packages' users and name services. */
const DEBIANS_OWN = /^\/etc\/(passwd|group|nsswitch\.conf)$/;

const SKELETON = ["bin", "sbin", "lib", "lib64"].flatMap((name): GuestEntry[] => [
  { type: "directory", path: `/usr/${name}` },
  { type: "symlink", path: `/${name}`, target: `usr/${name}` },
]);

const isWanted = (path: string): boolean => !path.startsWith("/usr/share/locale/") && !CHARACTER_SETS.test(path);

export interface DebianSystem {
  /** Path of the initrd, in the cache. */
  initrd: string;
  /** Its entries, without the files' contents. */
  layout: FileTree;
}

interface Installation {
  image: LinuxImage;
  /** Stands for the kernel and the script that installs. */
  recipe: unknown;
  progress(message: string): void;
}

/** Installs packages on top of `base`, a folder that an earlier call gave. */
async function layer(
  { image, progress }: Installation,
  { unpack }: OpenSource,
  packages: DebianPackage[],
  base?: string,
): Promise<Record<"archive" | "complaints", Buffer | string>> {
  const tree = new FileTree(base ? readCpio(await readFile(join(base, "archive"))) : SKELETON);
  let complaints = base ? await readFile(join(base, "complaints"), "utf8") : "";
  if (packages.length > 0) {
    const unpacked = await unpack(packages, isWanted);
    progress(`Installing ${packages.length} packages in a simulated machine. This is done once.`);
    complaints += await install(tree, unpacked, image);
    // Not sooner, since scripts copy examples and link to manuals. Later ones still need the manuals' folders.
    tree.keep((path) => !READING_MATTER.test(path) || /^\/usr\/share\/(doc|man(\/man\d)?)$/.test(path));
  }
  return { archive: cpioArchive(tree.entries), complaints };
}

export function baseSystem(catalogue: Catalogue): DebianPackage[] {
  return catalogue.withDependencies([...FIRST, ...catalogue.essentialNames(), ...USUAL], LEFT_OUT);
}

/** Its archive is empty if the source has too few packages for a system, as a folder of .deb files may. */
function installedRoot(names: string[], installation: Installation, options: ImageOptions): Promise<string> {
  const source = chooseSource(options);
  return cached("packages", [installation.recipe, source.identity, names], () =>
    withOpenSource(source, installation.progress, async (open) => {
      const { catalogue } = open;
      if (![...FIRST, ...USUAL, "dpkg"].every((name) => catalogue.has(name))) return { archive: "", complaints: "" };
      const basePackages = baseSystem(catalogue);
      const all = catalogue.withDependencies([...basePackages.map(({ name }) => name), ...names], LEFT_OUT);
      const key = [installation.recipe, basePackages.map((one) => one.sha256)];
      const base = await cached("debian", key, () => layer(installation, open, basePackages));
      const added = all.filter((one) => !basePackages.includes(one));
      return layer(installation, open, added, base);
    }),
  );
}

/** Adds what the built-in image has and the packages have not. */
function makeBootable(tree: FileTree, own: GuestEntry[]): void {
  const busybox = tree.get("/bin/busybox");
  const applets = busybox?.type === "file" ? appletNames(Buffer.from(busybox.data)) : [];
  const missing = applets.filter((name) => !tree.get(`/bin/${name}`) && !tree.get(`/sbin/${name}`));
  // Commands mean the same as in the plain image only in the same shell, and kmod's modprobe cannot read our modules.
  const paths = [...[...missing, "sh", "modprobe"].map((name) => `/bin/${name}`), "/sbin/modprobe"];
  tree.add(paths.map((path) => ({ type: "symlink", path, target: "/bin/busybox" })));
  tree.add(own.filter(({ path }) => !DEBIANS_OWN.test(path) && !(path.endsWith("/systemctl") && tree.get(path))));
}

/** Undefined if the source lacks Debian's essential packages, so that nothing can be installed. */
export async function debianSystem(
  packages: readonly string[],
  image: LinuxImage,
  options: ImageOptions = {},
): Promise<DebianSystem | undefined> {
  const { progress = () => {} } = options;
  const installer = sha256(cpioArchive(guestScripts("installer")));
  const recipe = [RECIPE_VERSION, await cachedChecksum(image.kernel), installer];
  const names = packages.flatMap((name) => [name, ...(UNDECLARED.get(name) ?? [])]);
  const root = await installedRoot([...new Set(names)].sort(), { image, recipe, progress }, options);
  const archive = join(root, "archive");
  if ((await cachedChecksum(archive)) === sha256("")) {
    progress(`warning: ${chooseSource(options).name} lacks Debian's base system, so packages are only unpacked`);
    return undefined;
  }
  const complaints = await readFile(join(root, "complaints"), "utf8");
  if (complaints) progress(`warning: not all of ${packages.join(", ")} could be set up. dpkg said:\n${complaints}`);

  const modules = join(dirname(image.kernel), "network-modules");
  const own = [...(await commonEntries(dirname(image.kernel))), ...guestScripts("debian")];
  const key = [RECIPE_VERSION, await cachedChecksum(archive), await cachedChecksum(modules), sha256(cpioArchive(own))];
  const folder = await cached("initrd", key, async () => {
    const tree = new FileTree(readCpio(await readFile(archive)));
    makeBootable(tree, [...own, ...readCpio(await readFile(modules))]);
    const layout = tree.entries.map((entry) => (entry.type === "file" ? { ...entry, data: "" } : entry));
    return { initrd: cpioArchive(tree.entries), layout: cpioArchive(layout) };
  });
  const layout = new FileTree();
  layout.replace(readCpio(await readFile(join(folder, "layout"))));
  return { initrd: join(folder, "initrd"), layout };
}
