// The drives under Linux's own drivers. One boot serves all: each test starts from a snapshot of it.
import { createHash } from "node:crypto";
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { cpioArchive, extendInitrd, hostEntries, linuxImage, storageDriversArchive } from "@simlab/lab";
import { type MachineSnapshot, MILLISECOND } from "@simlab/machine";
import { afterAll, beforeAll, beforeEach, expect, it } from "vitest";
import { ext4Image, floppyImage, isoImage, noise, tool } from "../testing/disk-images.ts";
import { LinuxGuest, plainImage } from "../testing/linux-guest.ts";
import { describeWith } from "../testing/tools.ts";

const md5 = (bytes) => createHash("md5").update(bytes).digest("hex");
/** Debian's BusyBox has no eject. */
const EJECT = `#include <fcntl.h>
#include <linux/cdrom.h>
#include <sys/ioctl.h>
int main(int count, char **words) { return ioctl(open(words[1], O_RDONLY | O_NONBLOCK), CDROMEJECT) != 0; }`;
const PAYLOAD = noise(300_001);

describeWith(["gcc", "libc6-dev", "e2fsprogs", "dosfstools", "mtools", "xorriso", "qemu-utils"], "Linux", () => {
  const folder = mkdtempSync(join(tmpdir(), "simlab-storage-"));
  const at = (name) => join(folder, name);
  const command = (line, ...values) => guest.machine.command(...line.split(" "), ...values);
  const digest = (file) => guest.run(`md5sum <${file}`).slice(0, 32);

  let guest: LinuxGuest;
  let snapshot: MachineSnapshot;

  beforeAll(async () => {
    mkdirSync(at("files"));
    writeFileSync(at("files/payload"), PAYLOAD);
    ext4Image(at("ext4.img"), at("files"));
    writeFileSync(at("eject.c"), EJECT);
    tool("gcc", "-static", at("eject.c"), "-o", at("eject"));
    const eject = cpioArchive(hostEntries(at("eject"), "/bin/eject"));
    const image = await linuxImage();
    writeFileSync(at("initrd"), await extendInitrd(image.initrd, [await storageDriversArchive(image), eject]));
    const media = {
      disk: at("disk.img"),
      sata: at("sata.img"),
      cdrom: isoImage(at("cd.iso"), at("files")),
      floppy: floppyImage(at("fat12.img"), at("files/payload")),
      jumpdrive: at("files"),
    };
    for (const copy of [media.disk, media.sata]) copyFileSync(at("ext4.img"), copy);
    const description = { ...(await plainImage()), initrd: at("initrd"), media };
    guest = new LinuxGuest(description).boot();
    guest.run("simlab-drives disk sata cdrom floppy jumpdrive");
    snapshot = guest.machine.save();
  }, 600_000);

  afterAll(() => rmSync(folder, { recursive: true }));

  beforeEach(() => {
    // A commit in an earlier test has changed these, and the snapshot would refuse them.
    for (const drive of ["ide", "sata"]) for (const state of ["off", "on"]) command(`${drive}.setConnectable ${state}`);
    for (const copy of ["disk.img", "sata.img"]) copyFileSync(at("ext4.img"), at(copy));
    guest.machine.restore(snapshot);
  });

  it("finds every drive, uses DMA, and complains of nothing", () => {
    const log = guest.run("dmesg");
    expect(log).toMatch(/ata1\.00: 32768 sectors, multi 16: LBA48/);
    expect(log).toMatch(/ata1\.00: ATA-7: SIMLAB HARD DISK/);
    expect(log).toMatch(/ata2\.00: ATAPI: SIMLAB DVD-ROM/);
    expect(log).toMatch(/SATA link up 1\.5 Gbps/);
    expect(log).toMatch(/new high-speed USB device/);
    expect(log).toMatch(/FDC 0 is a post-1991 82077/);
    expect(log.match(/.*\b(ata\d|ahci|usb|ehci|floppy|s[dr] ?\d|sd[a-c]).*(fail|error|timeout|reset|assum).*/gi)).toBe(
      null,
    );
    expect(guest.run("cat /sys/class/ata_device/dev[13].0/xfer_mode")).toBe("XFER_MW_DMA_2\nXFER_UDMA_5");
  });

  it.each([
    ["IDE", "sda", "disk.img", (name) => `ide.${name} master`],
    ["SATA", "sdb", "sata.img", (name) => `sata.${name}`],
  ])("writes ext4 on %s to the journal alone, and e2fsck accepts the commit", (_bus, device, image, named) => {
    guest.run(`mount -t ext4 /dev/${device} /mnt`);
    expect(digest("/mnt/payload")).toBe(md5(PAYLOAD));
    guest.run("mkdir /mnt/new && cat /mnt/payload /mnt/payload >/mnt/new/twice && rm /mnt/payload && umount /mnt");
    expect(Number(command(named("journalSize")))).toBeGreaterThan(2 * PAYLOAD.length);
    expect(md5(readFileSync(at(image)))).toBe(md5(readFileSync(at("ext4.img"))));

    command(named("journalCommit"));
    expect(command(named("journalSize"))).toBe("0");
    tool("e2fsck", "-fn", at(image));
    tool("debugfs", "-R", `dump /new/twice ${at("twice")}`, at(image));
    expect(md5(readFileSync(at("twice")))).toBe(md5(Buffer.concat([PAYLOAD, PAYLOAD])));
  });

  it("takes a qcow2 disk that is plugged into SATA while it runs, and reaches beyond 2^32 sectors", () => {
    tool("qemu-img", "create", "-f", "qcow2", at("huge.qcow2"), "3T");
    tool("qemu-io", "-c", "write -P 0x41 2600G 512", at("huge.qcow2"));
    command("sata:1.image", at("huge.qcow2"));
    guest.run("until (: </dev/sdd) 2>/dev/null; do usleep 50000; done");
    expect(guest.run(`dd if=/dev/sdd skip=${2600 * 2 ** 21} count=1 2>/dev/null`)).toBe("A".repeat(512));
  });

  it("gets an I/O error when the host's file is cut short, and carries on", () => {
    writeFileSync(at("sata.img"), "");
    expect(guest.run("dd if=/dev/sdb of=/dev/null skip=9000 count=1 iflag=direct 2>&1 || true")).toMatch(
      /Input\/output error/,
    );
    expect(digest("/dev/fd0")).toBe(md5(readFileSync(at("fat12.img"))));
  });

  it("reads a CD, locks it in, ejects it and sees the next", () => {
    guest.run("mount -r -t iso9660 /dev/sr0 /mnt");
    expect(digest("/mnt/payload")).toBe(md5(PAYLOAD));
    expect(command("ide:1.status master")).toMatch(/Tray: closed, locked/);
    guest.run("umount /mnt && eject /dev/sr0");
    expect(command("ide:1.status master")).toMatch(/Tray: open/);
    command("ide:1.eject master off");
    expect(() => guest.run("mount -r -t iso9660 /dev/sr0 /mnt")).toThrow(/No medium found/);

    mkdirSync(at("second"));
    writeFileSync(at("second/label"), "the second disc");
    command("ide:1.eject master", isoImage(at("second.iso"), at("second")));
    expect(guest.run("mount -r -t iso9660 /dev/sr0 /mnt && cat /mnt/*")).toBe("the second disc");
  });

  it("reads and writes a diskette, and notices a change to one of another size", () => {
    command("floppy.setFloppy a", floppyImage(at("720.img"), at("files/payload"), 720));
    guest.run("mount -t vfat /dev/fd0 /mnt");
    expect(guest.run("blockdev --getsize64 /dev/fd0")).toBe(String(statSync(at("720.img")).size));
    guest.run("cp /mnt/payload /mnt/copy && umount /mnt");
    command("floppy.journalCommit a");
    tool("fsck.fat", "-n", at("720.img"));
    tool("mcopy", "-i", at("720.img"), "::copy", at("copy"));
    expect(md5(readFileSync(at("copy")))).toBe(md5(PAYLOAD));
  });

  it("passes files both ways by JumpDrive", () => {
    guest.run("mount -t vfat /dev/sdc1 /mnt");
    expect(digest("/mnt/payload")).toBe(md5(PAYLOAD));
    guest.run("mkdir /mnt/Results && cp /mnt/payload '/mnt/Results/A long name.bin' && umount /mnt");
    command("jumpdrive.exportDir \\results", at("results"));
    expect(md5(readFileSync(at("results/A long name.bin")))).toBe(md5(PAYLOAD));

    writeFileSync(at("late.txt"), "imported while it ran");
    command("jumpdrive.importFile", at("late.txt"), "\\Results");
    expect(guest.run("mount -t vfat /dev/sdc1 /mnt && cat /mnt/Results/late.txt")).toBe("imported while it ran");
  });

  it("ends alike whether or not it is restored in the middle of its transfers", () => {
    const copies = ["sda of=/dev/sdb", "sr0 of=/dev/sdc", "fd0 of=/dev/sda seek=100"];
    guest.type(
      `${copies.map((copy) => `dd if=/dev/${copy} bs=32k count=8 oflag=direct &`).join(" ")} wait; echo all' 'done`,
    );
    const isWriting = () => command("sata.journalSize") !== "0";
    while (!isWriting()) guest.advance(MILLISECOND / 50);
    const middle = guest.machine.save();
    const endings = [false, true].map((restores) => {
      if (restores) guest.machine.restore(snapshot);
      if (restores) guest.machine.restore(middle);
      guest.console = "";
      guest.waitFor(() => guest.console.includes("all done"), "the copies' end");
      const fields = JSON.stringify(guest.machine.saveFields(), (_, value) =>
        value instanceof Uint8Array ? md5(value) : value,
      );
      return [guest.machine.processor.instructions, JSON.parse(fields)];
    });
    expect(endings[1]).toEqual(endings[0]);
    expect(command("sata.journalSize")).toBe(String(8 * 32768));
  });
});
