// What `simlab doctor` looks at. Nothing here uses a network.
import { once } from "node:events";
import { accessSync, constants, existsSync, readFileSync, statfsSync } from "node:fs";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import { freemem } from "node:os";
import { delimiter, join } from "node:path";
import { cacheFolder, chooseSource, firmwareFiles, type ImageOptions, withScratchFolder } from "@simlab/debian";
import { installedPath } from "@simlab/node";
import { messageOf } from "../errors.ts";
import { MEBIBYTE } from "../file/values.ts";
import { linuxImage } from "../image/linux.ts";
import { LabRecord } from "../live/records.ts";
import { extcapFolders, extcapState } from "./wireshark.ts";

/** Gives what it found, or throws what is wrong and how to mend it. */
export interface Check {
  name: string;
  /** No lab can run without it. */
  isEssential?: boolean;
  run(): string | Promise<string>;
}

const OLDEST_NODE = 20;
/** For the kernel's package, the image and one saved boot. */
const LEAST_DISK_SPACE = 400 * MEBIBYTE;
const MEMORY_PER_MACHINE = 250 * MEBIBYTE;
/** A module whose one type is (v128) -> (). */
const SIMD_MODULE = Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0, 1, 5, 1, 0x60, 1, 0x7b, 0);

interface Manifest {
  version: string;
  bin: Record<string, string>;
  files: string[];
  optionalDependencies: { koffi: string };
}

const manifest = (): Manifest => JSON.parse(readFileSync(installedPath("package.json"), "utf8"));
const amount = (bytes: number): string => `${Math.round(bytes / MEBIBYTE).toLocaleString("en")} MiB`;

function demand(condition: unknown, advice: string): asserts condition {
  if (!condition) throw new Error(advice);
}

function permits(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}

function inPath(program: string): string | undefined {
  const paths = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, program));
  return paths.find((path) => permits(path, constants.X_OK));
}

function node(): string {
  const isRecent = Number.parseInt(process.versions.node, 10) >= OLDEST_NODE;
  demand(isRecent, `${process.version} is too old. Install Node ${OLDEST_NODE} or later from https://nodejs.org`);
  demand(typeof WebAssembly === "object", "WebAssembly is off. Take --jitless out of NODE_OPTIONS.");
  demand(WebAssembly.validate(SIMD_MODULE), "WebAssembly has no SIMD. Use a host with SSE4.1 or a 64-bit Arm one.");
  const caution = process.platform === "linux" ? "" : ", though only Linux is tested";
  return `${process.version} on ${process.platform} ${process.arch}${caution}`;
}

function installation(): string {
  const { version, bin, files } = manifest();
  const parts = [...Object.values(bin), ...files];
  const missing = parts.filter((part) => !existsSync(installedPath(part)));
  demand(missing.length === 0, `${installedPath("")} lacks ${missing.join(", ")}. Install simlab again.`);
  return `${version} in ${installedPath("")}`;
}

async function cache(): Promise<string> {
  const { bavail, bsize } = await withScratchFolder(async (folder) => statfsSync(folder));
  const found = `${cacheFolder()} has ${amount(bavail * bsize)} free`;
  demand(
    bavail * bsize >= LEAST_DISK_SPACE,
    `${found}. Run "simlab cache clean", or set SIMLAB_CACHE to another disk.`,
  );
  return found;
}

async function loopback(): Promise<string> {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening").catch((error: unknown) => {
    throw new Error(`${messageOf(error)}. A lab's processes meet there. As root, run: ip link set lo up`);
  });
  server.close();
  return "a mediator can listen on 127.0.0.1";
}

/** A builder speaks only when the cache lacks something, and is stopped at its first word. */
async function fetched(build: (options: ImageOptions) => Promise<unknown>, advice: string): Promise<string> {
  const { name } = chooseSource({});
  const absence = new Error(`not in the cache. ${advice.replace("SOURCE", () => name)}`);
  await build({
    progress() {
      throw absence;
    },
  });
  return `in the cache, from ${name}`;
}

function labs(): string {
  const dead = LabRecord.all().filter((record) => !record.hasLauncher);
  const commands = dead.map(({ name }) => `simlab down ${name}`).join("; ");
  demand(dead.length === 0, `some have ended and left their records. Run: ${commands}`);
  return `${LabRecord.all().length} up`;
}

function memory(): string {
  const found = `${amount(freemem())} free`;
  const machines = Math.floor(freemem() / MEMORY_PER_MACHINE);
  demand(machines >= 2, `${found}, and a machine needs up to ${amount(MEMORY_PER_MACHINE)}. End other programs.`);
  return `${found}, for about ${machines} machines`;
}

function koffi(): string {
  try {
    createRequire(import.meta.url)("koffi");
    return "loads";
  } catch {
    const wanted = `koffi@${manifest().optionalDependencies.koffi}`;
    throw new Error(
      `TAP, snooping and pings through NAT need it. Where you installed simlab, run: npm install ${wanted}`,
    );
  }
}

function tap(): string {
  const device = "/dev/net/tun";
  demand(existsSync(device), `uplinks need ${device}. Run "modprobe tun" as root, or give the container that device.`);
  demand(permits(device, constants.R_OK | constants.W_OK), `uplinks need it. As root, run: chmod 666 ${device}`);
  return `${device} can be opened`;
}

function pings(): string {
  const group = process.getgid?.() ?? 0;
  const range = "/proc/sys/net/ipv4/ping_group_range";
  const [first, last] = existsSync(range) ? readFileSync(range, "utf8").split(/\s+/).map(Number) : [group, group];
  const isMember = [group, ...(process.getgroups?.() ?? [])].some((id) => id >= first && id <= last);
  const command = `sysctl net.ipv4.ping_group_range="${group} ${group}"`;
  demand(isMember || process.getuid?.() === 0, `guests cannot ping through NAT. As root, run: ${command}`);
  return "this user may send them, for guests behind NAT";
}

function wireshark(): string {
  const program = inPath("wireshark") ?? inPath("tshark");
  demand(program, 'only "simlab pcap" is here to read captures. On Debian: sudo apt-get install wireshark');
  const states = extcapFolders().map(extcapState);
  const trouble = states.includes("stale") ? "its extcap runs another install of simlab" : "it cannot list live labs";
  demand(states.includes("current"), `${trouble}. Run: simlab extcap install`);
  return `${program}, with simlab's extcap`;
}

function gdb(): string {
  const program = inPath("gdb") ?? inPath("gdb-multiarch");
  demand(program, "only the built-in debugger is here. On Debian: sudo apt-get install gdb");
  return program;
}

export const CHECKS: Check[] = [
  { name: "Node", isEssential: true, run: node },
  { name: "simlab", isEssential: true, run: installation },
  { name: "Cache", isEssential: true, run: cache },
  { name: "Loopback", isEssential: true, run: loopback },
  { name: "Packages", isEssential: true, run: () => `come from ${chooseSource({}).name}` },
  {
    name: "Guest image",
    run: () =>
      fetched(linuxImage, "The first run fetches it from SOURCE, and so does: simlab image build linux --out guest"),
  },
  {
    name: "Firmware",
    run: () => fetched(firmwareFiles, "The first boot from a drive or by PXE fetches it from SOURCE."),
  },
  { name: "Live labs", run: labs },
  { name: "Memory", run: memory },
  { name: "koffi", run: koffi },
  { name: "TAP", run: tap },
  { name: "Pings", run: pings },
  { name: "Wireshark", run: wireshark },
  { name: "gdb", run: gdb },
];
