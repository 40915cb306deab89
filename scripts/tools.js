// The programs that tests and benchmarks use as peers and oracles. `npm test` installs those that are missing.
import { accessSync, constants } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";

/** By Debian package: a program that it puts in PATH, or the absolute path of one of its files. */
export const TOOLS = {
  "bind9-dnsutils": "dig",
  busybox: "busybox",
  chromium: "chromium",
  curl: "curl",
  "dnsmasq-base": "/usr/sbin/dnsmasq",
  dpkg: "dpkg-deb",
  dosfstools: "/sbin/fsck.fat",
  e2fsprogs: "/sbin/e2fsck",
  gcc: "gcc",
  "gcc-multilib": "/usr/lib32/libc.a",
  "grub-common": "grub-mkimage",
  "grub-pc-bin": "/usr/lib/grub/i386-pc/boot.img",
  gdb: "gdb",
  git: "git",
  graphviz: "dot",
  iproute2: "ip",
  "iputils-ping": "ping",
  isolinux: "/usr/lib/ISOLINUX/isolinux.bin",
  "libc6-dev": "/usr/include/stdio.h",
  "libxml2-utils": "xmllint",
  "memtest86+": "/boot/memtest86+x64.bin",
  mtools: "mcopy",
  nftables: "nft",
  openssl: "openssl",
  "qemu-system-x86": "qemu-system-x86_64",
  "qemu-user": "qemu-i386",
  sqlite3: "sqlite3",
  "qemu-utils": "qemu-img",
  syslinux: "syslinux",
  "syslinux-common": "/usr/lib/syslinux/modules/bios/ldlinux.c32",
  tcpdump: "tcpdump",
  tshark: "tshark",
  "vde-switch": "vde_switch",
  vdeplug: "vde_plug",
  xorriso: "xorriso",
  "xz-utils": "xz",
};

/** @param {string} name */
export function isInstalled(name) {
  if (!Object.hasOwn(TOOLS, name)) throw new Error(`"${name}" is not in the table of scripts/tools.js`);
  const sign = TOOLS[name];
  const folders = (process.env.PATH ?? "").split(delimiter);
  return (isAbsolute(sign) ? [sign] : folders.map((folder) => join(folder, sign))).some((path) => {
    try {
      accessSync(path, isAbsolute(sign) ? constants.R_OK : constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

export const underCi = !["", "0", "false"].includes(process.env.CI ?? "");
