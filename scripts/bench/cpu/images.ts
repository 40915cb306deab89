import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cpioArchive, extendInitrd, hostEntries, type LinuxImage, linuxImage, packagesArchive } from "@simlab/lab";
import { installedPath } from "@simlab/node";
import { makeGrubDisk } from "../../boot-images/grub-disk.ts";
import { bzImage } from "../../boot-images/kernels.ts";
import type { GuestPlan } from "./guest.ts";
import { PACKAGES, sampleText } from "./workloads.ts";

const SOURCES = installedPath("scripts/bench/cpu");
const DISK_MEBIBYTES = 32;
const options = { progress: (message: string): void => console.error(message) };

/** Makes initrds that run a script in place of init. Both simulators get the same files. */
export class Images {
  /** The workloads' files on the host; guests have them in /bench. */
  readonly files: string;
  readonly #folder: string;
  readonly #image: LinuxImage;
  #count = 0;

  static async prepare(folder: string): Promise<Images> {
    return new Images(folder, await linuxImage(options));
  }

  private constructor(folder: string, image: LinuxImage) {
    this.files = join(folder, "files");
    this.#folder = folder;
    this.#image = image;
    mkdirSync(this.files);
    for (const name of ["script.py", "queries.sql"]) copyFileSync(join(SOURCES, name), join(this.files, name));
    writeFileSync(join(this.files, "text"), sampleText());
    const flags = ["-O3", "-march=x86-64", "-static", "-fno-math-errno"];
    execFileSync("gcc", [...flags, join(SOURCES, "programs.c"), "-lm", "-o", join(this.files, "programs")]);
    execFileSync("gcc", ["-E", "-P", join(SOURCES, "programs.c"), "-o", join(this.files, "programs.i")]);
  }

  /** The same guest, to be booted by SeaBIOS and GRUB from ext4 on an IDE disk. */
  async onDisk(plan: GuestPlan): Promise<GuestPlan> {
    const files = { vmlinuz: readFileSync(await bzImage()), initrd: readFileSync(plan.initrd) };
    const config = `linux /vmlinuz ${plan.append}\ninitrd /initrd\nboot\n`;
    return { ...plan, disk: makeGrubDisk(join(this.#folder, `disk-${this.#count++}`), config, files, DISK_MEBIBYTES) };
  }

  /** `contents` is the built-in image alone, that with the compiled programs, or that with all files and packages. */
  async plan(
    script: string,
    contents: "bare" | "programs" | "all",
    append = this.#image.commandLine,
  ): Promise<GuestPlan> {
    const files = hostEntries(this.files, "/bench").filter(
      ({ path }) => contents === "all" || (contents === "programs" && path.endsWith("programs")),
    );
    const init = `#!/bin/sh\nexport PATH=/usr/bin:/bin\n${script}\nsleep 100000\n`;
    const own = cpioArchive([...files, { type: "file", path: "/bench-init", data: init, mode: 0o755 }]);
    const packages = contents === "all" ? [await packagesArchive(PACKAGES, options)] : [];
    const initrd = join(this.#folder, `initrd-${this.#count++}`);
    writeFileSync(initrd, await extendInitrd(this.#image.initrd, [...packages, own]));
    const mebibytes = contents === "all" ? 512 : 128;
    return { kernel: this.#image.kernel, initrd, append: `${append} rdinit=/bench-init`, mebibytes };
  }
}
