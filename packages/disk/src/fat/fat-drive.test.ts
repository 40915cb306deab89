import { mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { blankImage, MEBIBYTE, noise, tool } from "../../../../test/testing/disk-images.ts";
import { temporaryFolder } from "../../../../test/testing/folders.ts";
import { describeWith } from "../../../../test/testing/tools.ts";
import { blankContents } from "../contents.ts";
import { DiskError } from "../disk-error.ts";
import { openImage } from "../images/open.ts";
import { writeImage } from "../images/write.ts";
import { Journal } from "../journal/journal.ts";
import { FatDrive } from "./fat-drive.ts";
import { findLayout, formatFat32 } from "./layout.ts";

const DATE = new Date(Date.UTC(2031, 4, 6, 7, 8, 10));
const FILES = {
  "UPPER.TXT": "upper",
  "lower.txt": "lower",
  ".hidden": "",
  "Thirteen.char": noise(512),
  "naïve résumé, ünïcode and a good deal more.tar.gz": noise(1_500_001, 1),
  [`${"n".repeat(250)}.long`]: "longest",
  "a folder/deep/er/file": noise(513, 2),
  ...Object.fromEntries(Array.from({ length: 40 }, (_, index) => [`many/similar name ${index}.dat`, `file ${index}`])),
};

function formatted(mebibytes = 64) {
  const disk = new Journal(blankContents(mebibytes * MEBIBYTE));
  formatFat32(disk);
  return { disk, drive: new FatDrive(disk, DATE) };
}

describeWith(["dosfstools", "mtools"], "against fsck.fat and mtools", () => {
  /** The partition as a file, which fsck.fat has accepted. */
  function checked(disk) {
    const path = join(temporaryFolder(), "volume");
    const partition = {
      size: disk.size - MEBIBYTE,
      read: (position, target) => disk.read(position + MEBIBYTE, target),
      skipBlank: (position) => disk.skipBlank(position + MEBIBYTE) - MEBIBYTE,
    };
    writeImage(path, partition, { format: "raw" });
    expect(tool("fsck.fat", "-n", path).trim().split("\n").slice(1)).toEqual([expect.stringMatching(/\d+ files/)]);
    return path;
  }

  it.each([64, 260, 261, 8192])("makes a volume of %d MiB whose files mtools reads", (mebibytes) => {
    const { disk, drive } = formatted(mebibytes);
    const [source, copy] = [temporaryFolder(FILES), temporaryFolder()];
    drive.importFolder(source, "\\in\\side");
    const volume = checked(disk);
    tool("mcopy", "-s", "-i", volume, "::in/side", copy);
    tool("diff", "-r", source, join(copy, "side"));
    expect(tool("mdir", "-i", volume, "::in")).toMatch(/2031-05-06 +7:08/);
  });

  it("reads what mtools wrote, and reuses the room that it freed", () => {
    const [source, copy] = [temporaryFolder(FILES), temporaryFolder()];
    const volume = blankImage(join(temporaryFolder(), "volume"), 64 * MEBIBYTE);
    tool("mkfs.fat", "-F", "32", "-n", "LABEL", volume);
    tool("mcopy", "-s", "-i", volume, source, "::tree");
    tool("mdel", "-i", volume, "::tree/many/*name 1*");
    const drive = new FatDrive(openImage(volume), DATE);
    expect(drive.list("/").map(({ name }) => name)).toEqual(["tree"]);
    expect(drive.list("/TREE/many")).toHaveLength(29);
    drive.importFolder(join(source, "many/*name 1*"), "/tree/many");
    tool("fsck.fat", "-n", volume);
    drive.exportFolder("/tree", copy);
    tool("diff", "-r", source, copy);
  });

  it("keeps the earlier file when its replacement does not fit", () => {
    const { disk, drive } = formatted();
    const folder = temporaryFolder({ small: "first", second: noise(5000) });
    const free = drive.freeBytes;
    for (const name of ["second", "small"]) drive.importFile(join(folder, name), "file");
    expect(() => drive.importFile(blankImage(join(folder, "big"), 64 * MEBIBYTE), "FILE")).toThrow(/drive is full/);
    expect(drive.freeBytes).toBe(free - 512);
    expect(tool("mtype", "-i", checked(disk), "::file")).toBe("first");
  });
});

it("copies only what matches, and names what it cannot copy", () => {
  const { drive } = formatted();
  const folder = temporaryFolder({
    "a.exe": "a",
    "b.exe": "b",
    "c.txt": "c",
    "odd/what?": "",
    "twins/x": "",
    "twins/X": "",
  });
  drive.importFolder(join(folder, "*.exe"), "\\");
  expect(drive.list("*.*").map(({ name }) => name)).toEqual(["a.exe", "b.exe"]);
  drive.exportFolder("\\B.???", join(folder, "out"));
  drive.exportFile("\\a.exe", join(folder, "out"));
  expect(readdirSync(join(folder, "out"))).toEqual(["a.exe", "b.exe"]);

  expect(() => drive.importFolder(join(folder, "*.com"), "\\")).toThrow(/Nothing on the host matches/);
  expect(() => drive.importFolder(join(folder, "odd"), "\\")).toThrow(/cannot hold the name "what\?"/);
  expect(() => drive.importFolder(join(folder, "twins"), "\\")).toThrow(/differ only in case/);
  expect(() => drive.exportFile("\\c.txt", folder)).toThrow(/no file \\c.txt/);
  mkdirSync(join(folder, "ring"));
  symlinkSync(".", join(folder, "ring/again"));
  expect(() => drive.importFolder(join(folder, "ring"), "\\")).toThrow(/link to a folder that contains it/);
});

it("keeps a name that a guest wrote from leading out of the folder", () => {
  const { disk, drive } = formatted();
  const folder = temporaryFolder({ "in/abcdefg": "text" });
  drive.importFolder(join(folder, "in"), "/");
  disk.write(findLayout(disk).data + 1, Buffer.from("../", "utf16le"));
  expect(() => new FatDrive(disk, DATE).exportFolder("/", join(folder, "out"))).toThrow(/unusable name "..\/defg"/);
  expect(readdirSync(folder)).toEqual(["in", "out"]);
});

it("either copies from a damaged volume or says why not", () => {
  const { disk, drive } = formatted();
  const folder = temporaryFolder({ "in/one/two/file": noise(2000), "in/A long name": "text" });
  drive.importFolder(join(folder, "in"), "/");
  const { tables, data } = findLayout(disk);
  const within = (start, length) => fc.integer({ min: start, max: start + length });
  const place = fc.oneof(within(MEBIBYTE + 11, 40), within(tables[0], 48), within(data, 128), within(data + 1024, 128));
  const property = fc.property(
    fc.array(fc.tuple(place, fc.oneof(fc.nat(9), fc.nat(255))), { maxLength: 3 }),
    (damage) => {
      const damaged = new Journal(disk);
      for (const [position, value] of damage) damaged.write(position, Uint8Array.of(value));
      try {
        const opened = new FatDrive(damaged, DATE);
        opened.importFile(join(folder, "in/A long name"), "/one/new");
        opened.exportFolder("/", join(folder, "out"));
      } catch (error) {
        expect(error).toBeInstanceOf(DiskError);
      }
      damaged.clear();
    },
  );
  fc.assert(property, { seed: 1, numRuns: 50 });
});
