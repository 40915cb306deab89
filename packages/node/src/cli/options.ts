import { readFileSync } from "node:fs";
import { delimiter } from "node:path";
import { InputError, parseMemorySize } from "@simlab/machine";
import type { MachineDescription } from "../control/protocol.ts";
import { installedPath } from "../installation.ts";
import { findImage } from "../media.ts";
import { checkConnectString, freshAddress } from "./addresses.ts";
import { type ConsoleTarget, isInteractive, parseConsoleTarget } from "./console.ts";
import { BAD_INPUT } from "./exit-status.ts";
import { type BootFlags, chooseFirmware } from "./firmware.ts";
import type { Windows } from "./windows.ts";

export interface Options {
  readonly machine: MachineDescription;
  readonly console: ConsoleTarget;
  /** Whether a link or a person needs the machine to keep to the host's clock. */
  readonly paced: boolean;
  readonly shell: ShellOptions;
}

interface ShellOptions {
  /** A shortcut alone starts its machine without loading the shell. */
  readonly isNeeded: boolean;
  readonly hasShortcut: boolean;
  readonly script?: string;
  /** Where to wait for gdb. */
  readonly gdb?: string;
  /** Where to serve the page, as the user gave it. */
  readonly web?: string;
  readonly libraries: readonly string[];
  readonly windows: Windows;
  /** One that was given, of the flags that a checkpoint has no use for. */
  readonly hardwareFlag?: string;
}

interface Flags extends BootFlags {
  memory?: string;
  cpus?: string;
  mac?: string;
  m?: string;
  f?: string;
  i?: string;
  e?: string;
  l?: string;
  d?: boolean;
  nogui?: boolean;
  novga?: boolean;
  gdb?: string;
  web?: string;
  serial: string;
  reboot: boolean;
  engine: "jit" | "interpreter";
}

async function parseFlags(argv: readonly string[]): Promise<Flags> {
  const { Command, Option } = await import("commander");
  return new Command("simlab-node")
    .description("Simulates an x86-64 PC. With nothing to boot, it is SimNow's automation shell.")
    .version(JSON.parse(readFileSync(installedPath("package.json"), "utf8")).version)
    .option("--kernel <file>", "a bzImage, an ELF vmlinux or a Multiboot kernel")
    .option("--initrd <file>", "the initial RAM disk")
    .option("--append <text>", "the kernel's command line, such as console=ttyS0")
    .option("--disk <file>", "an IDE disk: a raw, .hdd or qcow2 image, which stays unchanged")
    .option("--sata <file>", "the same, on SATA")
    .option("--cdrom <file>", "a CD or DVD image")
    .option("--floppy <file>", "a diskette in drive A")
    .option("--jumpdrive <path>", "a USB stick with a copy of this folder or image")
    .option("--bios <file>", "the BIOS image, or seabios (the default, unless --kernel is Linux)")
    .option("--boot <order>", "what the BIOS tries, in order: a (floppy), c (disk), d (CD), n (network)")
    .option("-i <imagepath>", "folders in which to look for images, separated by colons")
    .option("--memory <size>", "RAM, such as 256M (default: the platform's)")
    .option("--cpus <count>", "how many CPUs, up to 16 (default: 1)")
    .option("--mac <address>", "the network adapter's address")
    .option("-m <mediator>", "plug the adapter into [domain@]host[:port]")
    .option("-f <file.bsd>", "the platform (default: pc), or a checkpoint")
    .option("-e <script>", "run these automation commands first")
    .option("-l <folder>", "load device plug-ins and groups")
    .option("-d", "keep the keys and the mouse from the guest")
    .addOption(new Option("-c, --nogui", "serve no page, which is the default").conflicts("web"))
    .option("-n, --novga", "leave the screen off the page")
    .option("--serial <target>", "COM1: stdio, file:PATH, tcp:PORT, pipe:FOLDER or none", "stdio")
    .option("--gdb <port>", "wait for gdb on this port of the loopback; PORT,i386 for 32-bit code")
    .addOption(new Option("--web [port]", "serve a page with the console, screen and debugger").preset("0"))
    .option("--no-reboot", "exit when the guest resets, as on power-off")
    .addOption(new Option("--engine <engine>", "how to execute").choices(["jit", "interpreter"]).default("jit"))
    .addHelpText(
      "after",
      "\nExample:\n  simlab-node --kernel guest/vmlinux --initrd guest/initrd --append console=ttyS0",
    )
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : BAD_INPUT))
    .parse(argv, { from: "user" })
    .opts<Flags>();
}

export async function parseOptions(argv: readonly string[]): Promise<Options> {
  return optionsFrom(await parseFlags(argv.map((word) => (word === "-?" ? "--help" : word))));
}

function firstGiven(flags: object): string | undefined {
  return Object.entries(flags).flatMap(([name, value]) => (value === undefined ? [] : `--${name}`))[0];
}

export async function optionsFrom(given: Flags): Promise<Options> {
  const { append, engine, memory, m: mediator, ...flags } = given;
  const imagePath = flags.i?.split(delimiter);
  const [kernel, initrd] = [flags.kernel, flags.initrd].map((name) => name && findImage(name, imagePath ?? []));
  const { disk, sata, cdrom, floppy, jumpdrive } = flags;
  const media = { disk, sata, cdrom, floppy, jumpdrive };
  const hardware = { kernel, initrd, append, bios: flags.bios, boot: flags.boot, ...media };
  const hasShortcut = firstGiven(hardware) !== undefined;
  const console = parseConsoleTarget(flags.serial);
  const linked = mediator !== undefined;
  if (linked) checkConnectString(mediator);
  const paced = linked || isInteractive(console) || flags.web !== undefined;
  const mac = flags.mac ?? freshAddress(linked);
  const machine: MachineDescription = {
    kernel,
    initrd,
    append,
    engine,
    bsd: flags.f,
    media,
    imagePath,
    memory: memory === undefined ? undefined : parseMemorySize(memory),
    cpus: flags.cpus === undefined ? undefined : parseCpuCount(flags.cpus, "--cpus"),
    seed: mac,
    rtcStart: paced ? Math.floor(Date.now() / 1000) : undefined,
    nics: [{ mac, mediator }],
    onReset: flags.reboot ? "reboot" : "halt",
    firmware: hasShortcut ? await chooseFirmware({ ...given, kernel }) : undefined,
  };
  const shell = {
    isNeeded: !hasShortcut || (flags.e ?? flags.l ?? flags.d ?? flags.gdb ?? flags.web) !== undefined,
    hasShortcut,
    script: flags.e,
    gdb: flags.gdb,
    web: flags.web,
    libraries: flags.l === undefined ? [] : [flags.l],
    windows: { gui: flags.web !== undefined, vga: !flags.novga, input: !flags.d },
    hardwareFlag: firstGiven({ ...hardware, memory, cpus: flags.cpus, mac: flags.mac }),
  };
  return { machine, console, paced, shell };
}

export function parseCpuCount(text: string, taker: string): number {
  if (!/^([1-9]|1[0-6])$/.test(text)) throw new InputError(`${taker} takes a number from 1 to 16, not "${text}".`);
  return Number(text);
}
