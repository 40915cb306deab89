import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { cpioArchive, extendInitrd, linuxImage, storageDriversArchive } from "@simlab/lab";
import { MILLISECOND, SECOND } from "@simlab/machine";
import { expect, it } from "vitest";
import { PARTITION_OFFSET } from "../../scripts/boot-images/grub-disk.ts";
import { bzImage, kernel32 } from "../../scripts/boot-images/kernels.ts";
import { BOOT_TOOLS, grubDisk, isolinuxCd } from "../firmware/testing/boot-media.ts";
import { FirmwareGuest } from "../firmware/testing/firmware-guest.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { inRepository, passLab } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";

const MEMORY = 192 << 20;
const INIT_32 = `#include <stdio.h>
#include <sys/reboot.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>
int main(int count, char **words) {
  if (count > 1) return 42;
  if (!fork()) execl("/init", "init", "child", NULL);
  int status; struct utsname system;
  wait(&status); uname(&system);
  printf("%s: the child gave %d, %.3f\\n", system.machine, WEXITSTATUS(status), WEXITSTATUS(status) / 9.0);
  tcdrain(1);
  reboot(RB_POWER_OFF);
}`;

async function linuxFromGrub(drive: string, cpus: number) {
  const image = await linuxImage();
  const initrd = await extendInitrd(image.initrd, [await storageDriversArchive(image)]);
  const config = `linux /vmlinuz ${image.commandLine}\ninitrd /initrd\nboot\n`;
  const disk = grubDisk(config, { vmlinuz: readFileSync(await bzImage()), initrd }, 32);
  const guest = await FirmwareGuest.start({ media: { [drive]: disk }, memory: MEMORY, cpus });
  guest.see("/ # ", 60 * SECOND);
  guest.run("PS1=; stty -echo; dmesg -n 1");
  return { guest, disk };
}

describeWith([...BOOT_TOOLS, "memtest86+"], "guests that start from firmware", () => {
  it.each([
    ["disk", 1, ["ide:0.journalCommit", "master"]],
    ["sata", 2, ["sata:0.journalCommit"]],
  ])("GRUB boots Linux from ext4 on a %s, with %i CPUs", async (drive, cpus, commit) => {
    const { guest, disk } = await linuxFromGrub(drive, cpus);
    const { machine } = guest;
    const log = guest.run("dmesg");
    for (const sign of ["ACPI: HPET", "hpet0: 3 comparators", "VGA+ 80x25", "i8042 AUX port", "AT Translated Set 2"]) {
      expect(log).toContain(sign);
    }
    expect(log).not.toMatch(/ACPI (BIOS )?(Error|Warning)|Firmware Bug|WARNING|can't claim/);
    expect(guest.run("nproc")).toBe(String(cpus));

    guest.run("(echo Shown; read -r line; echo $line >/tmp/typed) </dev/tty1 >/dev/tty1 & usleep 50000");
    machine.command("keyboard.text", "Typed, on a Keyboard!\\r");
    guest.advance(500 * MILLISECOND);
    expect(guest.run("cat /tmp/typed")).toBe("Typed, on a Keyboard!");
    expect(guest.screen).toContain("Shown\nTyped, on a Keyboard!");

    guest.run("echo hpet >/sys/devices/system/clocksource/clocksource0/current_clocksource");
    const uptime = () => Number.parseFloat(guest.run("cat /proc/uptime")) - machine.now / SECOND;
    const before = uptime();
    guest.advance(50 * SECOND);
    expect(uptime()).toBeCloseTo(before, 1);

    const base = readFileSync(disk);
    guest.run(`simlab-drives ${drive} && mount -t ext4 /dev/sda1 /mnt && echo written >/mnt/new && umount /mnt`);
    guest.type("poweroff -f");
    guest.waitFor(() => guest.events.includes("powerOff"), "the power-off");
    expect(readFileSync(disk).equals(base)).toBe(true);
    machine.command(...commit);
    const partition = join(temporaryFolder({ ext4: readFileSync(disk).subarray(PARTITION_OFFSET) }), "ext4");
    execFileSync("/sbin/e2fsck", ["-fn", partition], { stdio: "pipe" });
    expect(String(execFileSync("/sbin/debugfs", ["-R", "cat /new", partition], { stdio: "pipe" }))).toBe("written\n");
  });

  it("a vmlinux that is entered after the BIOS has the screen and the keyboard", async () => {
    const { kernel, initrd, commandLine } = await linuxImage();
    const guest = await FirmwareGuest.start({ kernel, initrd, append: commandLine }, "");
    guest.see("/ # ");
    guest.run("PS1=; stty -echo; dmesg -n 1; echo Shown >/dev/tty1");
    expect(guest.screen).toContain("Shown");
    expect(guest.run("cat /proc/bus/input/devices")).toContain("AT Translated Set 2 keyboard");
  });

  it("ISOLINUX boots Debian's 32-bit kernel, which runs programs and powers off", async () => {
    const init = join(temporaryFolder(), "init");
    execFileSync("gcc", ["-m32", "-static", "-O1", "-x", "c", "-", "-o", init], { input: INIT_32 });
    const initrd = cpioArchive([{ type: "file", path: "/init", data: readFileSync(init), mode: 0o755 }]);
    const config =
      "default go\nlabel go\nkernel linux\nappend initrd=initrd console=ttyS0 cryptomgr.notests panic=-1\n";
    const cdrom = isolinuxCd(config, { linux: readFileSync(await kernel32()), initrd });
    const guest = await FirmwareGuest.start({ media: { cdrom } });
    guest.see(/the child gave|Kernel panic/);
    guest.waitFor(() => guest.events.includes("powerOff"), "the power-off");
    expect(guest.console).toContain("i686: the child gave 42, 4.667");
  });

  it.each(["x64", "ia32"])("memtest86+ for %s passes its first tests", async (kind) => {
    const files = { memtest: readFileSync(`/boot/memtest86+${kind}.bin`) };
    const disk = grubDisk("linux /memtest nopause nobench\nboot\n", files);
    const guest = await FirmwareGuest.start({ media: { disk }, memory: 8 << 20 });
    guest.see(/#4 +\[Moving inversions/, 60 * SECOND);
    expect(guest.screen).toMatch(/Errors: 0\b/);
  });

  it("the PXE example boots its client", async () => {
    const { report } = await passLab(inRepository("topologies/pxe.yaml"));
    expect(report.deterministic).toBe(true);
  });

  it("a diskless client boots Linux by TFTP, and joins the lab", async () => {
    const image = await linuxImage();
    const files = {
      "boot/script": `#!ipxe\nkernel vmlinuz ${image.commandLine}\ninitrd initrd\nboot\n`,
      "boot/vmlinuz": readFileSync(await bzImage()),
      "boot/initrd": readFileSync(image.initrd),
    };
    const lab = {
      domains: { lan: { gateway: { ip: "10.0.0.1/24", nat: false, tftp: { root: "./boot", file: "script" } } } },
      machines: { client: { boot: "n", memory: "192M", nics: [{ domain: "lan", ip: "dhcp" }] } },
      steps: [{ machine: "client", run: "ping -c 1 10.0.0.1" }],
    };
    const { report } = await passLab(lab, { files });
    expect(report.steps[0].output).toContain("1 packets received");
  });
});
