import { deepStrictEqual } from "node:assert";
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";
import fc from "fast-check";
import { afterAll, expect, it } from "vitest";
import { Checkpoint, CheckpointError, MemoryBulk, writeCheckpoint } from "./index.ts";

const root = mkdtempSync(join(tmpdir(), "simlab-checkpoint-"));
afterAll(() => rmSync(root, { recursive: true }));
const file = join(root, "test.ckpt");
const quick = { durable: false };
const noise = (length) => new Uint8Array(createHash("shake128", { outputLength: length }).digest());

function load(path = file, kind = "test") {
  const checkpoint = new Checkpoint(path, kind);
  try {
    checkpoint.verify();
    return checkpoint.contents;
  } finally {
    checkpoint.close();
  }
}

it("gives back any value", () => {
  const { record } = fc.letrec((tie) => ({
    record: fc.dictionary(fc.oneof(fc.string(), fc.constant("constructor")), tie("value"), {
      noNullPrototype: true,
      maxKeys: 4,
    }),
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(fc.double(), fc.bigInt(), fc.boolean(), fc.string({ unit: "binary" }), fc.uint8Array()),
      fc.nat(6000).map(noise),
      fc.array(tie("value"), { maxLength: 4 }),
      tie("record"),
    ),
  }));
  const property = fc.property(record, fc.boolean(), (contents, compress) => {
    writeCheckpoint(file, "test", contents, { ...quick, compress });
    deepStrictEqual(load(), contents);
  });
  fc.assert(property, { seed: 1, numRuns: 100, examples: [[{ never: Number.POSITIVE_INFINITY, zero: -0 }, true]] });
});

it.each([true, false])("nests checkpoints, and holds what they share once (compressed: %s)", (compress) => {
  const bytes = Buffer.concat([noise(1_200_000), Buffer.alloc(1_200_000, 7)]);
  writeCheckpoint(file, "test", { ram: new MemoryBulk(bytes) }, { ...quick, compress });
  const inner = new Checkpoint(file);
  writeCheckpoint(file, "lab", { first: inner.contents, second: inner.contents }, quick);
  inner.close();
  expect(statSync(file).size).toBeLessThan(1_300_000);
  const outer = new Checkpoint(file, "lab");
  expect(bytes.equals(outer.contents.second.ram.read())).toBe(true);
  outer.close();
  expect(() => load()).toThrow("it holds a lab, not a test");
});

it("refuses a file with any byte changed, any cut and anything appended", () => {
  writeCheckpoint(file, "test", { table: new Uint8Array(5000).fill(1), ram: new MemoryBulk(noise(40)) }, quick);
  const whole = readFileSync(file);
  const refusal = (bytes) => {
    writeFileSync(file, bytes);
    try {
      load();
    } catch (error) {
      if (error instanceof CheckpointError) return error.message;
    }
  };
  for (let index = 1; index < whole.length; index++) {
    expect(refusal(whole.subarray(0, index))).toMatch(/cut off/);
    const cause = index < 12 ? /not a simlab checkpoint/ : index < 16 ? /Update simlab/ : /damaged/;
    expect(refusal(whole.with(index, whole[index] ^ 0x10))).toMatch(cause);
  }
  expect(refusal(Buffer.concat([whole, Buffer.of(0)]))).toMatch(/damaged/);
  expect(refusal(whole.with(12, 2))).toMatch("it has format 2, and this release reads up to format 1");
  expect(refusal("")).toMatch("it is empty");
  expect(() => load(root)).toThrow("not a regular file");
});

it("keeps the earlier file when a save fails or is killed, and clears up later", () => {
  const folder = mkdtempSync(join(root, "kill-"));
  const target = join(folder, "machine.bsd");
  writeCheckpoint(target, "test", { generation: 1 });
  expect(() => writeCheckpoint(target, "test", { table: new Map() })).toThrow("cannot hold [object Map]");
  expect(readdirSync(folder)).toEqual(["machine.bsd"]);

  const contents = `import { Bulk, writeCheckpoint } from "./index.ts";
    class Fatal extends Bulk { *pieces() { yield Buffer.alloc(9000, 1); process.kill(process.pid, "SIGKILL"); } }
    writeCheckpoint(process.env.TARGET, "test", { generation: 2, ram: new Fatal() });`;
  const stdin = { contents, resolveDir: import.meta.dirname };
  const input = buildSync({ stdin, bundle: true, platform: "node", write: false }).outputFiles[0].text;
  expect(spawnSync(process.execPath, [], { input, env: { TARGET: target } }).signal).toBe("SIGKILL");
  expect(load(target)).toEqual({ generation: 1 });

  const partial = readdirSync(folder).find((name) => name.endsWith(".part"));
  utimesSync(join(folder, partial), 0, 0);
  writeCheckpoint(target, "test", { generation: 3 });
  expect(readdirSync(folder)).toEqual(["machine.bsd"]);
});
