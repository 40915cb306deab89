import { closeSync, openSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, it } from "vitest";
import { blankImage, MEBIBYTE, noise, tool } from "../../../../test/testing/disk-images.ts";
import { temporaryFolder } from "../../../../test/testing/folders.ts";
import { describeWith } from "../../../../test/testing/tools.ts";
import { blankContents, fingerprint, readBytes } from "../contents.ts";
import { DiskError } from "../disk-error.ts";
import { measureByReading } from "../host-file.ts";
import { openImage } from "./open.ts";
import { writeImage } from "./write.ts";

const whole = (image) => readBytes(image, 0, image.size);

it("reads an .hdd file that ends early, and grows it on demand", () => {
  const path = join(temporaryFolder(), "any name");
  writeImage(path, blankContents(2 ** 42), { format: "hdd" });
  expect(statSync(path).size).toBe(512);
  const image = openImage(path);
  expect(image).toMatchObject({ format: "hdd", size: 2 ** 42, nameplate: { cylinders: 16383, heads: 16 } });
  image.write(5120, Buffer.from("data"));
  expect(statSync(path).size).toBe(512 + 5120 + 512);
  expect(readFileSync(path).toString("latin1", 512 + 5120, 512 + 5124)).toBe("data");
  expect(readBytes(image, 2 ** 41, 4)).toEqual(Buffer.alloc(4));
});

it("takes the size from the geometry of a header that knows nothing of LBA", () => {
  const header = Buffer.alloc(512);
  for (const [word, value] of [
    [1, 615],
    [3, 4],
    [6, 17],
  ])
    header.writeUInt16LE(value, word * 2);
  Buffer.from("OLD DRIVE".padEnd(40)).swap16().copy(header, 54);
  const image = openImage(join(temporaryFolder({ old: header }), "old"));
  expect(image).toMatchObject({ format: "hdd", size: 615 * 4 * 17 * 512, nameplate: { model: "OLD DRIVE" } });
});

it.each([
  ["missing", undefined, /no such file/],
  ["empty", "", /it is empty/],
  ["odd", noise(1000), /cut off .* 1000 bytes/],
  ["packed", gzipSync(noise(512)), /compressed with gzip/],
  ["folder/", "", /it is a folder/],
])("names the file and the cause: %s", (name, bytes, cause) => {
  const folder = temporaryFolder(bytes === undefined ? {} : { [name.replace("/", "/inner")]: bytes });
  expect(() => openImage(join(folder, name))).toThrow(cause);
  expect(() => openImage(join(folder, name))).toThrow(join(folder, name));
});

it("does not let a raw image be given another format's header, unless it was opened as raw", () => {
  const path = blankImage(join(temporaryFolder(), "disk"), 4096);
  expect(() => openImage(path).write(0, Buffer.from("QFI\xfb", "latin1"))).toThrow(/would pass for another format/);
  openImage(path, "raw").write(0, Buffer.from("QFI\xfb", "latin1"));
  expect(readFileSync(path).toString("latin1", 0, 3)).toBe("QFI");
});

it.each([0, 1, 2, 3, 1023, 1024, 2 ** 32 + 5])("measures a device of %d sectors by reading it", (sectors) => {
  const descriptor = openSync(blankImage(join(temporaryFolder(), "device"), sectors * 512), "r");
  expect(measureByReading(descriptor)).toBe(sectors * 512);
  closeSync(descriptor);
});

describeWith(["qemu-utils"], "qcow2, against qemu-img", () => {
  function source() {
    const bytes = Buffer.alloc(5 * MEBIBYTE + 512);
    noise(200_000).copy(bytes, 70_000);
    bytes.fill("compressible ", 3 * MEBIBYTE, 3.5 * MEBIBYTE).fill("end", bytes.length - 700);
    const folder = temporaryFolder({ raw: bytes });
    const convert = (...options) => {
      tool("qemu-img", "convert", "-O", "qcow2", ...options, join(folder, "raw"), join(folder, "image"));
      return join(folder, "image");
    };
    return { bytes, folder, convert };
  }

  it.each([
    "-o compat=1.1",
    "-o compat=0.10",
    "-c",
    "-c -o cluster_size=512",
    "-c -o cluster_size=2M",
    "-o cluster_size=4k,preallocation=metadata,lazy_refcounts=on",
  ])("reads an image made with %s", (options) => {
    const { bytes, folder, convert } = source();
    const image = openImage(convert(...options.split(" ")));
    expect(whole(image).equals(bytes)).toBe(true);
    expect(readBytes(image, 131_071, 70_001).equals(bytes.subarray(131_071, 201_072))).toBe(true);
    expect(fingerprint(image)).toBe(fingerprint(openImage(join(folder, "raw"))));
    expect(() => image.write(0, bytes)).toThrow(/read-only/);
  });

  it("reads zeroed clusters and a chain of backing files, of which the first is shorter", () => {
    const { folder, convert } = source();
    const [top, flat] = [join(folder, "top"), join(folder, "flat")];
    convert("-c");
    tool("qemu-img", "create", "-f", "qcow2", "-b", "image", "-F", "qcow2", top, "8M");
    tool("qemu-io", "-c", "write -z 128k 64k", "-c", "write -P 7 3200k 1000", "-c", "write -P 9 7M 4k", top);
    tool("qemu-img", "convert", top, flat);
    expect(whole(openImage(top)).equals(readFileSync(flat))).toBe(true);
    expect(fingerprint(openImage(top))).toBe(fingerprint(openImage(flat)));
  });

  it("refuses a backing file outside its folder, and one that is itself", () => {
    const [outside, folder] = [join(temporaryFolder({ other: noise(512) }), "other"), temporaryFolder()];
    const overlay = (backing, format) => {
      tool("qemu-img", "create", "-u", "-f", "qcow2", "-b", backing, "-F", format, join(folder, "top"), "1M");
      return () => openImage(join(folder, "top"));
    };
    expect(overlay(outside, "raw")).toThrow(/lies outside its folder/);
    expect(overlay("./top", "qcow2")).toThrow(/form a loop/);
    expect(overlay("gone", "raw")).toThrow(/"gone", the backing file of .*no such file/);
  });

  it.each([
    ["-o compression_type=zstd", /zstd/],
    ["-o extended_l2=on", /subclusters/],
    ["-O qcow", /version 1/],
    ["-O vmdk", /VMDK/],
    ["-O vdi", /VDI/],
    ["-O vhdx", /VHDX/],
    ["-O vpc", /VHD/],
  ])("refuses an image made with %s", (options, cause) => {
    expect(() => openImage(source().convert(...options.split(" ")))).toThrow(cause);
  });

  it.each([50, 70_000, 300_000, 600_000])("refuses an image that is cut off at byte %d", (length) => {
    const path = source().convert();
    truncateSync(path, length);
    expect(() => openImage(path)).toThrow(/cut off/);
  });

  it("either reads a damaged image or says why not", () => {
    const path = source().convert("-c", "-o", "cluster_size=4k");
    const original = readFileSync(path);
    const place = fc.oneof(fc.nat(110), fc.integer({ min: 3 * 4096, max: 3 * 4096 + 32 }), fc.nat(6 * 4096));
    const property = fc.property(fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1, maxLength: 4 }), (damage) => {
      const bytes = Buffer.from(original);
      for (const [position, value] of damage) bytes[position] = value;
      writeFileSync(path, bytes);
      try {
        const image = openImage(path);
        readBytes(image, 0, Math.min(image.size, MEBIBYTE));
        image.close();
      } catch (error) {
        expect(error).toBeInstanceOf(DiskError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });
});
