import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { InputError } from "@simlab/machine";
import { expect, it } from "vitest";
import { benchPc } from "../testing/bench-pc.ts";
import { isoImage } from "../testing/disk-images.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { describeWith } from "../testing/tools.ts";
import { DISK, imageFolder, storagePc } from "./testing/bench.ts";

const medium = (pc) => pc.machine.device("primary").fields.master.medium;
const scribble = (pc) => medium(pc).write(512, Buffer.from("written"));
const scribbled = (pc) => {
  const bytes = Buffer.alloc(7);
  medium(pc).read(512, bytes);
  return bytes.toString() === "written";
};

it("shows a controller to the guest only once it has a drive", () => {
  const ids = (pc) => [pc.readConfig(1, 0, 1), pc.readConfig(11, 0), pc.readConfig(12, 0), pc.in(0x177)];
  expect(ids(benchPc())).toEqual([0xffffffff, 0xffffffff, 0xffffffff, 0xff]);
  expect(ids(storagePc())).toEqual([0x70108086, 0x29228086, 0x24cd8086, 0]);
});

it("saves, clears, loads and commits a journal", () => {
  const pc = storagePc();
  scribble(pc);
  expect(["journalStatus", "JournalSize", "getImage"].map((name) => pc.command(`ide.${name} 0`))).toEqual([
    "enabled",
    "4096",
    pc.at("disk.img"),
  ]);
  expect(() => pc.command("ide.journalSave master", pc.command("ide.getImage master"))).toThrow("the same file");
  pc.command("ide.journalSave master", pc.at("journal"));
  pc.command("ide.journalClear master");
  expect(scribbled(pc)).toBe(false);
  pc.command("ide.journalLoad master", pc.at("journal"));
  expect([scribbled(pc), readFileSync(pc.at("disk.img")).equals(DISK)]).toEqual([true, true]);
  pc.command("ide.journalCommit master");
  expect(readFileSync(pc.at("disk.img")).toString("latin1", 512, 519)).toBe("written");
});

it("keeps its image when the next is refused, and says when a journal is discarded", () => {
  const pc = storagePc();
  scribble(pc);
  for (const [line, cause] of [
    ["ide.image master absent", /absent: there is no such file/],
    ["ide.image third disk.img", /one of 0, 1, master, slave, not "third"/],
    ["ide.journal master off", /Commit or clear/],
    ["ide.eject master off", /Only a DVD-ROM/],
    ["ide.journalSize slave", /no image/],
    ["floppy.setFloppy b disk.img", /no diskette: it has 2097152 bytes/],
    ["jumpdrive.initialize 63", /from 64 to 8192/],
    ["jumpdrive.dir /", /no FAT32/],
  ]) {
    expect(() => pc.command(line)).toThrow(cause);
    expect(() => pc.command(line)).toThrow(InputError);
  }
  expect(scribbled(pc)).toBe(true);
  expect(pc.command("ide.image master disk.img")).toMatch(/Discarded the journal .* 4096 bytes/);
});

it("restores a journal over an image that has moved, and refuses one that has changed or gone", () => {
  const pc = storagePc();
  scribble(pc);
  const snapshot = pc.machine.save();
  const elsewhere = imageFolder();
  const restore = (findImage) => {
    const fresh = benchPc({ findImage });
    fresh.machine.restore(snapshot);
    return fresh;
  };
  expect(scribbled(restore(undefined))).toBe(true);
  writeFileSync(pc.at("disk.img"), DISK.with(9999, DISK[9999] ^ 1));
  expect(() => restore(undefined)).toThrow(/disk.img has changed since/);
  renameSync(pc.at("disk.img"), pc.at("gone"));
  expect(() => restore(undefined)).toThrow(/disk.img, which is missing/);
  expect(scribbled(restore(elsewhere))).toBe(true);
});

it("runs the manual's JumpDrive session", () => {
  const pc = storagePc();
  const host = temporaryFolder({ "app1.exe": "one", "tmp/inner": "two" });
  pc.command("jumpdrive.initialize 64");
  expect(pc.command("jumpdrive.importdir", host, "\\").split("\n")).toEqual([
    `Importing ${host}/app1.exe ---> \\app1.exe`,
    `Importing ${host}/tmp/inner ---> \\tmp\\inner`,
    "62.00 Mbytes Available",
  ]);
  pc.command("jumpdrive.saveimage", pc.at("test.img"));
  pc.command("jumpdrive.initialize 128");
  pc.command("jumpdrive.loadimage test.img");
  expect(pc.command("jumpdrive.dir \\")).toBe("Directory of: \\\n         3  app1.exe\n     <DIR>  tmp");
  expect(pc.command("jumpdrive.free")).toBe("62.00 Mbytes Available");
  pc.command("jumpdrive.exportfile \\app1.exe", pc.at(""));
  expect(readFileSync(pc.at("app1.exe"), "utf8")).toBe("one");
});

describeWith(["xorriso"], "a disc", () => {
  it("is refused if it is cut off", () => {
    const pc = storagePc();
    const disc = readFileSync(isoImage(pc.at("cd.iso"), temporaryFolder({ file: DISK })));
    writeFileSync(pc.at("cd.iso"), disc.subarray(0, 1024 * 1024));
    expect(() => pc.command("ide:1.image master cd.iso")).toThrow(/cd.iso: it is cut off: it has 1048576 of its/);
  });
});
