import { join } from "node:path";
import { MILLISECOND } from "@simlab/machine";
import { benchPc } from "../../testing/bench-pc.ts";
import { MEBIBYTE, noise } from "../../testing/disk-images.ts";
import { temporaryFolder } from "../../testing/folders.ts";

export const DISK = noise(2 * MEBIBYTE, 3);
export const DISKETTE = noise(1_474_560, 4);
export const BUS_MASTER = 0xc000;
export const AHCI = 0xe0000000;
export const EHCI = 0xe0001000;
export const sectors = (bytes, first, count = 1, size = 512) => bytes.subarray(first * size, (first + count) * size);

export function imageFolder() {
  const folder = temporaryFolder({ "disk.img": DISK, "floppy.img": DISKETTE });
  return (name) => join(folder, name);
}

/** A PC with an image in every drive, and with its controllers set up as firmware would. */
export function storagePc(at = imageFolder()) {
  const warnings: string[] = [];
  const pc = benchPc({
    findImage: (name) => (name.startsWith("/") ? name : at(name)),
    onWarning: (text) => warnings.push(text),
  });
  const command = (line, ...values) => pc.machine.command(...line.split(" "), ...values);
  for (const drive of ["ide.image master", "ide:1.image master", "sata.image"]) command(drive, "disk.img");
  command("floppy.setFloppy a floppy.img");
  command("jumpdrive.size 64");
  pc.machine.powerOn();
  for (const [slot, fn, bar, address] of [
    [1, 1, 4, BUS_MASTER],
    [11, 0, 5, AHCI],
    [12, 0, 0, EHCI],
  ]) {
    pc.writeConfig(slot, 0x10 + bar * 4, address, fn);
    pc.writeConfig(slot, 4, 7, fn);
  }
  return {
    ...pc,
    at,
    command,
    warnings,
    irq: (device) => pc.machine.device(device).outputs.irq.level,
    settle: () => pc.wait(5 * MILLISECOND),
    putWords(address, ...words) {
      for (const [index, word] of words.entries()) pc.ram.writeUInt32LE(word >>> 0, address + index * 4);
    },
  };
}
