import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, it } from "vitest";
import { noise } from "../../../test/testing/disk-images.ts";
import { temporaryFolder } from "../../../test/testing/folders.ts";
import { fingerprint, readBytes } from "./contents.ts";
import { openImage } from "./images/open.ts";
import { Volume } from "./volume.ts";

/** Not a whole number of the journal's blocks. */
const SIZE = 200 * 1024 + 512;
const BASE = Buffer.concat([noise(60_000)], SIZE);
const whole = (contents) => readBytes(contents, 0, SIZE);

function setUp() {
  const folder = temporaryFolder({ disk: BASE });
  const [path, journal] = [join(folder, "disk"), join(folder, "journal")];
  return { path, journal, volume: new Volume(openImage(path)) };
}

it("behaves as an array of bytes, through saving, loading and committing", () => {
  const { path, journal } = setUp();
  const write = fc.tuple(fc.nat(SIZE - 1), fc.nat(20_000), fc.nat(255));
  const property = fc.property(fc.array(write, { maxLength: 12 }), (writes) => {
    writeFileSync(path, BASE);
    const [model, volume, other] = [Buffer.from(BASE), new Volume(openImage(path)), new Volume(openImage(path))];
    for (const [position, length, seed] of writes) {
      const data = noise(Math.min(length, SIZE - position), seed);
      volume.write(position, data);
      model.set(data, position);
    }
    expect(whole(volume).equals(model)).toBe(true);
    expect(whole(other).equals(BASE)).toBe(true);
    volume.saveJournal(journal);
    other.loadJournal(journal);
    const expected = fingerprint(other);
    other.commit();
    expect(readFileSync(path).equals(model)).toBe(true);
    expect(other.fingerprint).toBe(expected);
    for (const each of [volume, other]) each.close();
  });
  fc.assert(property, { seed: 1, numRuns: 25 });
});

it("refuses a journal that is damaged, newer or another image's, and keeps the one that it has", () => {
  const { path, journal, volume } = setUp();
  volume.write(0, Buffer.from("saved"));
  volume.saveJournal(journal);
  const saved = readFileSync(journal);
  volume.write(0, Buffer.from("later"));
  for (const [bytes, cause] of [
    [saved.subarray(0, 3000), /cut off/],
    [saved.subarray(0, 52 + 32), /cut off/],
    [saved.with(500, saved[500] ^ 1), /damaged/],
    [saved.with(8, 2), /format 2/],
    [BASE, /not a simlab journal/],
  ]) {
    writeFileSync(journal, bytes);
    expect(() => volume.loadJournal(journal)).toThrow(cause);
  }
  expect(readBytes(volume, 0, 5).toString()).toBe("later");
  writeFileSync(journal, saved);
  writeFileSync(path, BASE.with(SIZE - 1, 1));
  expect(() => new Volume(openImage(path)).loadJournal(journal)).toThrow(/the image has changed/);
});

it("opens a journal of format 1", () => {
  const stored =
    "U0lNTEFCSkwBAAAAAAIAAAAAAACjp7/1Fqhax4IUl+dI7m2EFH2Iot/FEWZUeBktqM" +
    "kRrwQAAAAAAAAAAgAAAGJit6Tmh6Leyg3CnmEIcXflxpRveER+JuVKMkhQieQWZy0=";
  const folder = temporaryFolder({ disk: Buffer.alloc(512, "a"), journal: Buffer.from(stored, "base64") });
  const volume = new Volume(openImage(join(folder, "disk")));
  volume.loadJournal(join(folder, "journal"));
  expect(readBytes(volume, 0, 8).toString()).toBe("aaaabbaa");
});

it("writes through with the journal off, which needs it to be empty", () => {
  const { path, volume } = setUp();
  volume.write(0, Buffer.from("one"));
  expect(() => volume.setJournaling(false)).toThrow(/Commit or clear/);
  volume.journal.clear();
  volume.setJournaling(false);
  const before = volume.fingerprint;
  volume.write(0, Buffer.from("two"));
  expect(readFileSync(path).toString("latin1", 0, 3)).toBe("two");
  expect(volume.fingerprint).not.toBe(before);
});

it("notices that its image was changed under it", () => {
  const { path, volume } = setUp();
  volume.write(0, noise(4096));
  writeFileSync(path, Buffer.concat([BASE, BASE]));
  expect(() => whole(volume)).toThrow(/changed while it was in use/);
  expect(() => volume.commit()).toThrow(/changed while it was in use/);
});

function interruptedCommit(writesThatSucceed) {
  const { path, volume } = setUp();
  for (const position of [0, 50_000, 150_000]) volume.write(position, noise(5000, 1));
  const expected = whole(volume);
  const write = volume.image.write.bind(volume.image);
  volume.image.write = (position, data) => {
    if (writesThatSucceed-- === 0) throw new Error("interrupted");
    write(position, data);
  };
  expect(() => volume.commit()).toThrow("interrupted");
  return { path, expected };
}

it.each([0, 1, 2])("finishes a commit that stopped after %d writes when the image is next opened", (writes) => {
  const { path, expected } = interruptedCommit(writes);
  expect(readFileSync(path).equals(expected)).toBe(false);
  openImage(path);
  expect(readFileSync(path).equals(expected)).toBe(true);
  expect(existsSync(`${path}.commit`)).toBe(false);
});

it("does not finish a commit on an image that has been replaced", () => {
  const { path } = interruptedCommit(1);
  writeFileSync(path, noise(SIZE, 9));
  expect(() => openImage(path)).toThrow(/cut short and cannot be finished.*remove .*disk\.commit/);
  expect(readFileSync(path).equals(noise(SIZE, 9))).toBe(true);
});
