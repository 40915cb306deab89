/** Bootable images, made from Debian's boot loaders without root. */
import { execFileSync } from "node:child_process";
import { readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { makeGrubDisk } from "../../../scripts/boot-images/grub-disk.ts";
import { temporaryFolder } from "../../testing/folders.ts";

type Files = Record<string, string | Uint8Array>;

export const BOOT_TOOLS = [
  "e2fsprogs",
  "gcc",
  "gcc-multilib",
  "grub-common",
  "grub-pc-bin",
  "isolinux",
  "mtools",
  "syslinux",
  "syslinux-common",
  "xorriso",
];

const run = (program, ...words) => execFileSync(program, words, { stdio: "pipe" });
export const syslinuxModules = (...names: string[]): Files =>
  Object.fromEntries(names.map((name) => [name, readFileSync(`/usr/lib/syslinux/modules/bios/${name}`)]));

export const grubDisk = (config: string, files = {}, mebibytes = 8): string =>
  makeGrubDisk(temporaryFolder(), config, files, mebibytes);

export function isolinuxCd(config: string, files: Files): string {
  const loader = { "isolinux.bin": readFileSync("/usr/lib/ISOLINUX/isolinux.bin"), ...syslinuxModules("ldlinux.c32") };
  const root = temporaryFolder({ "isolinux.cfg": config, ...loader, ...files });
  const image = join(temporaryFolder(), "cd.iso");
  const elTorito = ["-b", "isolinux.bin", "-no-emul-boot", "-boot-load-size", "4", "-boot-info-table"];
  run("xorriso", "-as", "mkisofs", "-quiet", "-R", ...elTorito, "-o", image, root);
  return image;
}

export function syslinuxFloppy(config: string, files: Files): string {
  const all = { "syslinux.cfg": config, ...files };
  const root = temporaryFolder(all);
  const image = join(temporaryFolder(), "floppy.img");
  run("mformat", "-C", "-f", "1440", "-i", image);
  run("syslinux", "--install", image);
  run("mcopy", "-i", image, ...Object.keys(all).map((name) => join(root, name)), "::");
  return image;
}

/** The path of multiboot.c, compiled. */
export function multibootKernel(): string {
  const kernel = join(temporaryFolder(), "kernel");
  const flags =
    "-m32 -g -O1 -ffreestanding -fno-pie -fno-toplevel-reorder -nostdlib -static -Wl,-N,-Ttext=0x100000,--build-id=none";
  run("gcc", ...flags.split(" "), "-o", kernel, fileURLToPath(new URL("multiboot.c", import.meta.url)));
  return kernel;
}

/** A disk whose boot sector is modes.S. */
export function modesDisk(): string {
  const disk = join(temporaryFolder(), "disk.img");
  const flags = "-m32 -nostdlib -static -Wl,--oformat=binary,-Ttext=0x7c00,--build-id=none";
  run("gcc", ...flags.split(" "), "-o", disk, fileURLToPath(new URL("modes.S", import.meta.url)));
  truncateSync(disk, 1 << 20);
  return disk;
}
