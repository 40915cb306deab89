// Every "device" here is a file that the test made.
import { existsSync, readFileSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { openImage, Volume } from "@simlab/disk";
import { expect, it } from "vitest";
import { blankImage, MEBIBYTE, noise, tool } from "../testing/disk-images.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { launch } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";

const start = (...words) => launch(words, { executable: "simlab-disktool" });
const disktool = (...words) => start(...words).ended;
const pass = async (...words) => expect(await disktool(...words)).toMatchObject({ status: 0 });
const inspect = async (path) => JSON.parse((await disktool("inspect", "--json", path)).stdout);

function inFolder(files = {}) {
  const folder = temporaryFolder(files);
  return (name) => join(folder, name);
}

/** A disk of 4096 sectors whose second partition ends with sector 2999. */
function partitioned() {
  const bytes = noise(2 * MEBIBYTE).fill(0, 0, 512);
  bytes.set([0x80, 0, 0, 0, 0x83, 0, 0, 0, 0xe8, 3, 0, 0, 0xd0, 7, 0, 0], 462);
  bytes.writeUInt16LE(0xaa55, 510);
  return bytes;
}

it("makes blank images, with SimNow's switches too", async () => {
  const at = inFolder();
  await Promise.all([
    pass("-N", at("a.hdd"), "102400"),
    pass("/n", at("b.img"), "1440K"),
    pass("create", at("c"), "3T", "--format", "hdd"),
  ]);
  expect(["a.hdd", "b.img", "c"].map((name) => statSync(at(name)).size)).toEqual([512, 1474560, 512]);
  expect(await inspect(at("a.hdd"))).toMatchObject({ format: "hdd", sectors: 102400, geometry: { cylinders: 101 } });
});

describeWith(["xorriso"], "a disk with a GUID partition table", () => {
  it("shows its partitions, and that it is cut off", async () => {
    const at = inFolder({ "files/file": "text", part: noise(MEBIBYTE) });
    const appended = ["-append_partition", "2", "0xef", at("part"), "-appended_part_as_gpt"];
    tool("xorriso", "-as", "mkisofs", "-quiet", ...appended, "-o", at("disk"), at("files"));
    const whole = await inspect(at("disk"));
    const { type, start, sectors } = whole.guidPartitions[1];
    expect([whole.warning, type, sectors]).toEqual([undefined, "c12a7328-f81f-11d2-ba4b-00a0c93ec93b", 2048]);
    expect(readFileSync(at("disk")).indexOf(noise(512))).toBe(start * 512);
    truncateSync(at("disk"), (start + sectors - 1) * 512);
    expect((await disktool("inspect", at("disk"))).stdout).toMatch(/GPT 2: .*1 MiB.*cut off: partition 2 ends/s);
  });
});

it("copies from a device as far as a partition's end, and back onto another", async () => {
  const at = inFolder({ device: partitioned(), other: noise(2 * MEBIBYTE, 1) });
  expect((await disktool("-G", at("device"), at("copy.hdd"), "2")).stderr).toMatch(/Copying: 100% of 1.46 MiB/);
  expect((await disktool("inspect", at("copy.hdd"))).stdout).toMatch(
    /Partition 2: +type 83, 1000 KiB from sector 1000, bootable/,
  );
  await pass("-P", at("other"), at("copy.hdd"), "--yes");
  const expected = Buffer.concat([partitioned().subarray(0, 3000 * 512), noise(2 * MEBIBYTE, 1).subarray(3000 * 512)]);
  expect(readFileSync(at("other")).equals(expected)).toBe(true);
  await pass("e", at("other"), "-y");
  expect(readFileSync(at("other")).equals(Buffer.alloc(2 * MEBIBYTE))).toBe(true);
});

it.each([
  ["erase device", /destroys 2 MiB of data on .*--yes/],
  ["put device small", /destroys 1 KiB/],
  ["create device 1M", /would be replaced.*--yes/],
  ["put small device --yes", /has 4096 sectors, and .* only 2/],
  ["convert device device --yes", /the same file/],
  ["get device new 3", /no partition 3/],
  ["create new 1.0001K", /whole sectors/],
  ["inspect new", /new: there is no such file/],
])("refuses %s, and changes nothing", async (line, cause) => {
  const at = inFolder({ device: partitioned(), small: noise(1024) });
  const words = line.split(" ").map((word) => (/^(device|small|new)$/.test(word) ? at(word) : word));
  expect(await disktool(...words)).toMatchObject({ status: 2, stdout: "", stderr: expect.stringMatching(cause) });
  expect(readFileSync(at("device")).equals(partitioned())).toBe(true);
  expect(existsSync(at("new"))).toBe(false);
});

describeWith(["qemu-utils"], "against qemu-img", () => {
  it("converts qcow2 to .hdd to raw", async () => {
    const at = inFolder({ source: Buffer.concat([partitioned()], 9 * MEBIBYTE) });
    tool("qemu-img", "convert", "-c", "-O", "qcow2", at("source"), at("a.qcow2"));
    await pass("convert", at("a.qcow2"), at("b.hdd"));
    await pass("convert", at("b.hdd"), at("c.img"));
    expect(tool("qemu-img", "compare", at("a.qcow2"), at("c.img"))).toMatch(/identical/);
    expect(statSync(at("b.hdd")).size).toBe(512 + 2 * MEBIBYTE);
  });
});

it("leaves an image whole when a commit is killed midway", async () => {
  const at = inFolder();
  const [size, image] = [64 * MEBIBYTE, at("disk.img")];
  const volume = new Volume(openImage(blankImage(image, size)));
  const expected = Buffer.alloc(size);
  for (let position = 0; position < size; position += 8192)
    volume.write(position, expected.fill(0x5a, position, position + 4096).subarray(position, position + 4096));
  volume.saveJournal(at("journal"));
  volume.close();

  // The kill must fall between the first write and the last, which on a loaded host can take another try.
  let isTorn = false;
  for (let attempt = 0; attempt < 20 && !isTorn; attempt++) {
    blankImage(image, size);
    const { child, ended } = start("commit", image, at("journal"), "--yes");
    const blank = statSync(image).blocks;
    while (statSync(image).blocks === blank && child.exitCode === null) await sleep(1);
    child.kill("SIGKILL");
    await ended;
    isTorn = existsSync(`${image}.commit`) && !readFileSync(image).equals(expected);
    if (!isTorn) openImage(image).close();
  }
  expect(isTorn).toBe(true);
  expect((await disktool("inspect", image)).stderr).toMatch(/Finishing a commit/);
  expect(readFileSync(image).equals(expected)).toBe(true);
});
