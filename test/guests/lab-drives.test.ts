import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { ext4Image } from "../testing/disk-images.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { passLab } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";

describeWith(["e2fsprogs"], "a lab", () => {
  it("gives two machines their own view of one disk, and a folder on a JumpDrive", async () => {
    const folder = temporaryFolder({ "files/greeting": "hello" });
    const disk = ext4Image(join(folder, "disk.img"), join(folder, "files"));
    const before = readFileSync(disk);
    const host = { count: 2, image: "linux", disk: "disk.img", jumpdrive: "files", start: ["mount /dev/sda /mnt"] };
    const steps = [
      { machine: "host1", run: "echo changed >/mnt/greeting && umount /mnt" },
      { machine: "host2", run: "cat /mnt/greeting", expect: "hello" },
      { machine: "host1", run: "mount /dev/sdb1 /mnt && cat /mnt/greeting", expect: "hello" },
    ];
    await passLab({ machines: { host }, steps }, { folder });
    expect(readFileSync(disk).equals(before)).toBe(true);
  });
});
