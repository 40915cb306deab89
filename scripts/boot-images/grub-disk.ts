import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const SECTOR = 512;
export const PARTITION_OFFSET = 2048 * SECTOR;
const PartitionTable = { start: 446, end: 510, firstSector: 454, sectors: 458 } as const;
const ACTIVE_LINUX_PARTITION = [0x80, 0, 0, 0, 0x83];
const MODULES = ["biosdisk", "part_msdos", "ext2", "normal", "linux", "multiboot", "echo"];

/** Makes a disk in `folder`, without root: Debian's GRUB in the first megabyte, and one ext4 partition. */
export function makeGrubDisk(
  folder: string,
  config: string,
  files: Record<string, Uint8Array>,
  mebibytes: number,
): string {
  const [root, core, disk] = ["root", "core.img", "disk.img"].map((name) => join(folder, name));
  mkdirSync(join(root, "boot/grub"), { recursive: true });
  for (const [name, bytes] of Object.entries({ "boot/grub/grub.cfg": config, ...files }))
    writeFileSync(join(root, name), bytes);
  execFileSync("grub-mkimage", ["-O", "i386-pc", "-p", "(hd0,msdos1)/boot/grub", "-o", core, ...MODULES]);
  const head = Buffer.alloc(PARTITION_OFFSET);
  head.set(readFileSync("/usr/lib/grub/i386-pc/boot.img"));
  head.set(readFileSync(core), SECTOR);
  head.fill(0, PartitionTable.start, PartitionTable.end).set(ACTIVE_LINUX_PARTITION, PartitionTable.start);
  head.writeUInt32LE(PARTITION_OFFSET / SECTOR, PartitionTable.firstSector);
  head.writeUInt32LE((mebibytes * 2 ** 20) / SECTOR, PartitionTable.sectors);
  writeFileSync(disk, head);
  const options = ["-qF", "-t", "ext4", "-b", "4096", "-E", `offset=${PARTITION_OFFSET}`, "-d", root];
  execFileSync("/sbin/mke2fs", [...options, disk, `${mebibytes}M`], { stdio: "pipe" });
  return disk;
}
