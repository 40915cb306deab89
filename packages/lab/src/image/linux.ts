import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { cached, cachedChecksum, chooseSource, type ImageOptions, sha256, unpackPackages } from "@simlab/debian";
import { installedPath } from "@simlab/node";
import { Failure } from "../errors.ts";
import { cpioArchive, type GuestEntry, joinArchives, readCpio } from "./cpio.ts";
import { hostEntries } from "./host-files.ts";
import { MODULE_RECIPE, mayBeNeeded, standardModuleArchives } from "./modules.ts";
import { seedProgram } from "./seed-program.ts";
import { unpackKernel } from "./vmlinux.ts";

export interface LinuxImage {
  /** Path of the ELF kernel, in the cache. */
  kernel: string;
  /** Path of the uncompressed initrd, in the cache. */
  initrd: string;
  commandLine: string;
}

export const LINUX_COMMAND_LINE = [
  "console=ttyS0",
  // A panic resets the machine at once, which ends the run.
  "panic=-1",
  // Self-tests and hardening against other tenants only cost instructions here.
  "cryptomgr.notests mitigations=off nokaslr init_on_alloc=0 audit=0",
  // Skips a walk over all page tables, and a symbol look-up for each function in the kernel.
  "rodata=off initcall_blacklist=ftrace_check_for_weak_functions",
  // Shortens the busy waits that drivers make for real hardware: e1000 spins for 0.3 s over each EEPROM.
  "lpj=400000",
  // Simulated clocks need no cross-checks.
  "no_timer_check tsc=reliable",
].join(" ");

/** Part of the cache's keys: raise it when the same packages should give other files. */
const RECIPE_VERSION = 2;

const DEBIAN_PARTS = {
  vmlinuz: /^\/boot\/vmlinuz-/,
  "e1000.ko": /\/ethernet\/intel\/e1000\/e1000\.ko$/,
  busybox: /^(\/usr)?\/bin\/busybox$/,
};

/** The slow half of the image, cached apart so that a new release of simlab downloads nothing. */
function debianParts(options: ImageOptions): Promise<string> {
  const source = chooseSource(options);
  return cached("kernel", [RECIPE_VERSION, source.identity, MODULE_RECIPE], async () => {
    const entries = await unpackPackages(
      source,
      {
        choose: (catalogue) => [catalogue.kernel(), catalogue.get("busybox-static")],
        isWanted: (path) => mayBeNeeded(path) || Object.values(DEBIAN_PARTS).some((pattern) => pattern.test(path)),
      },
      options.progress ?? (() => {}),
    );
    const part = (name: keyof typeof DEBIAN_PARTS): { path: string; data: Buffer } => {
      const entry = entries.find(({ path }) => DEBIAN_PARTS[name].test(path));
      if (entry?.type !== "file") throw new Failure(`the packages of ${source.name} hold no ${name}.`);
      return { path: entry.path, data: Buffer.from(entry.data) };
    };
    return {
      vmlinux: await unpackKernel(part("vmlinuz").data),
      release: part("vmlinuz").path.replace(DEBIAN_PARTS.vmlinuz, ""),
      "e1000.ko": part("e1000.ko").data,
      busybox: part("busybox").data,
      ...(await standardModuleArchives(entries)),
    };
  });
}

/** Reads BusyBox's sorted table of command names, since the host may be unable to run `busybox --list`. */
export function appletNames(busybox: Buffer): string[] {
  const start = busybox.indexOf("[\0[[\0");
  if (start < 0) throw new Failure("this BusyBox has no table of commands.");
  const names = busybox.toString("latin1", start, busybox.indexOf("\0zcat\0", start) + "\0zcat".length).split("\0");
  return names.filter((name) => name !== "busybox");
}

/** Modes are set here because a checkout's depend on its umask. */
export function guestScripts(folder: "image" | "debian" | "installer"): GuestEntry[] {
  return hostEntries(installedPath(`packages/lab/guest/${folder}`), "/").map((entry) => {
    if (entry.type === "directory") return { type: entry.type, path: entry.path };
    return entry.type === "file" ? { ...entry, mode: entry.data.toString().startsWith("#!") ? 0o755 : 0o644 } : entry;
  });
}

/** What every guest has, whatever supplies its programs. `parts` is the kernel's folder. */
export async function commonEntries(parts: string): Promise<GuestEntry[]> {
  const [driver, release] = await Promise.all(["e1000.ko", "release"].map((name) => readFile(join(parts, name))));
  const folders = ["/dev", "/mnt", "/proc", "/root", "/run/simlab", "/sys", "/var/log"];
  return [
    ...folders.map((path): GuestEntry => ({ type: "directory", path })),
    { type: "directory", path: "/tmp", mode: 0o1777 },
    { type: "symlink", path: "/var/run", target: "/run" },
    { type: "file", path: `/lib/modules/${release}/e1000.ko`, data: driver },
    { type: "file", path: "/sbin/simlab-seed", data: seedProgram(), mode: 0o755 },
    ...guestScripts("image"),
  ];
}

async function initrdFrom(parts: string, common: GuestEntry[]): Promise<Buffer> {
  const [busybox, modules] = await Promise.all(["busybox", "basic-modules"].map((name) => readFile(join(parts, name))));
  return cpioArchive([
    { type: "file", path: "/bin/busybox", data: busybox, mode: 0o755 },
    // /bin is last in PATH, so that the programs of added packages come first.
    ...appletNames(busybox).map((name): GuestEntry => ({ type: "symlink", path: `/bin/${name}`, target: "busybox" })),
    { type: "symlink", path: "/usr/bin/env", target: "/bin/busybox" },
    ...common,
    ...readCpio(modules),
  ]);
}

/** The built-in image: Debian's kernel, its e1000 driver and basic modules, BusyBox and the agent. Built on first use. */
export async function linuxImage(options: ImageOptions = {}): Promise<LinuxImage> {
  const parts = await debianParts(options);
  const common = await commonEntries(parts);
  const checksums = await Promise.all(["busybox", "basic-modules"].map((name) => cachedChecksum(join(parts, name))));
  const key = [RECIPE_VERSION, checksums, sha256(cpioArchive(common))];
  const folder = await cached("initrd", key, async () => ({ initrd: await initrdFrom(parts, common) }));
  return { kernel: join(parts, "vmlinux"), initrd: join(folder, "initrd"), commandLine: LINUX_COMMAND_LINE };
}

/** The bytes of an initrd with further cpio archives after it. */
export async function extendInitrd(initrd: string, archives: Uint8Array[]): Promise<Buffer> {
  return joinArchives([await readFile(initrd), ...archives]);
}
