import { join } from "node:path";
import { Readable } from "node:stream";
import fc from "fast-check";
import { expect, it } from "vitest";
import { z } from "zod";
import { temporaryFolder } from "../../../test/testing/folders.ts";
import { readDocument, readText, streamedLines } from "./index.ts";

const fileOf = (content) => join(temporaryFolder({ file: content }), "file");
const read = (content, schema: z.ZodType = z.record(z.string(), z.string())) =>
  readDocument(fileOf(content), schema).value;

const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => Buffer.from(text, "utf16le"),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
];

it("gives the same lines from a file and from a pipe, however they are encoded, ended and cut up", async () => {
  const lines = fc.array(fc.constantFrom("go", "echo é 語 😀", " "), { minLength: 1 });
  const form = [fc.constantFrom("\n", "\r\n", "\r", "\r\r\n"), fc.constantFrom(...ENCODINGS)];
  const property = fc.asyncProperty(lines, ...form, fc.integer({ min: 1, max: 9 }), async (all, end, encode, size) => {
    const bytes = encode(`${all.join(end)}${end}`);
    expect(readText(fileOf(bytes))).toBe(`${all.join("\n")}\n`);
    const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
      bytes.subarray(index * size, (index + 1) * size),
    );
    expect(await Readable.from(streamedLines(Readable.from(chunks))).toArray()).toEqual(all);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

it("lets a code page pass in comments, and nowhere else", () => {
  const latin = (text) => Buffer.from(text, "latin1");
  expect(read(latin("# café\na: b # née\n"))).toEqual({ a: "b" });
  expect(() => read(latin("# café\na: |\n  # née\n"))).toThrow(":3:6: this character is not valid UTF-8");
  expect(() => read(latin('a: "b # é"'))).toThrow(":1:9: this character");
  expect(read("a: \ufffd")).toEqual({ a: "\ufffd" });
});

it("calls a binary file binary, whatever its size", () => {
  expect(() => readText("/dev/zero")).toThrow("it is binary");
  expect(() => readText(fileOf(Uint8Array.of(1, 0, 2, 0)), { ifBinary: "no" })).toThrow("file: no");
});

it("limits the text that aliases expand to", () => {
  const content = `x-a: &a ${"a".repeat(100_000)}\nlist: [${"*a, ".repeat(700)}]`;
  expect(() => read(content, z.object({ list: z.array(z.string()) }))).toThrow("expands to more than 64 MiB of text");
});
