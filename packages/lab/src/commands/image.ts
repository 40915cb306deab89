import { copyFile, mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Argument, type Command } from "commander";
import { extendInitrd, linuxImage } from "../image/linux.ts";
import { guestSystem } from "../image/system.ts";
import { progress, result } from "./terminal.ts";

interface BuildFlags {
  out: string;
  packages?: string[];
  debs?: string;
  mirror?: string;
}

async function build(_name: string, { out, packages = [], debs, mirror }: BuildFlags): Promise<void> {
  const options = { debs, mirror, progress };
  const image = await linuxImage(options);
  const wishes = { packages, modules: [], needsStorage: false };
  const { initrd, archives } = await guestSystem(wishes, async () => image, options);
  await mkdir(out, { recursive: true });
  await copyFile(image.kernel, join(out, "vmlinux"));
  await writeFile(join(out, "initrd"), await extendInitrd(initrd, archives));
  await writeFile(join(out, "cmdline"), `${image.commandLine}\n`);
  result(`Wrote vmlinux, initrd and cmdline to ${out}`);
}

export function addImageCommand(program: Command): void {
  program
    .command("image")
    .description("work with guest images")
    .addHelpText("after", "\nExample:\n  simlab image build linux --out guest --packages iperf3")
    .command("build")
    .description("write a guest image's kernel, initrd and command line")
    .addArgument(new Argument("<name>", "the image").choices(["linux"]))
    .requiredOption("--out <dir>", "where to write them")
    .option("--packages <names...>", "install Debian packages, with their dependencies")
    .option("--debs <dir>", "take packages from a folder of .deb files (default: $SIMLAB_DEBS)")
    .option("--mirror <url>", "take packages from this Debian mirror (default: $SIMLAB_MIRROR)")
    .addHelpText("after", "\nExample:\n  simlab image build linux --out guest")
    .action(build);
}
