import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { describeWith } from "../../../../test/testing/tools.ts";
import { disagreement, sweep } from "../testing/iced.ts";
import { EFFORT, Random } from "../testing/random.ts";
import { Decoder } from "./decoder.ts";
import { TOO_LONG_FORM } from "./forms.ts";

const PREFIXES = [0x66, 0x67, 0xf2, 0xf3, 0x66, 0xf2, 0xf3, 0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0xf0];
const SLOT = 16;

function expectAgreement(bytes, codeSize, stride?) {
  const decoder = new Decoder();
  const problems = new Map();
  let count = 0;
  for (const theirs of sweep(bytes, codeSize, stride)) {
    const start = Number(theirs.ip);
    const problem = disagreement(decoder.decode(bytes, start, bytes.length, codeSize), theirs);
    const encoding = problem && Buffer.from(bytes.subarray(start, start + Math.max(theirs.length, 4))).toString("hex");
    if (problem) problems.set(problem.split(":")[0], `${problem} in ${encoding}`);
    count++;
  }
  expect([...problems.values()]).toEqual([]);
  expect(count).toBeGreaterThan(10_000);
}

/** The executable segment of an ELF file. */
function machineCode(path) {
  const file = readFileSync(path);
  const layout = file[4] === 2 ? [0x20, 56, 4, 8, 32] : [0x1c, 32, 24, 4, 16];
  const [table, entryBytes, flags, offset, size] = layout;
  let entry = file.readUInt32LE(table);
  while (file.readUInt32LE(entry) !== 1 || !(file.readUInt32LE(entry + flags) & 1)) entry += entryBytes;
  return file.subarray(file.readUInt32LE(entry + offset)).subarray(0, file.readUInt32LE(entry + size));
}

describeWith(["libc6-dev", "gcc-multilib"], "the decoder against iced-x86 on real programs", () => {
  it.each([
    ["/usr/lib/x86_64-linux-gnu/libc.so.6", 64],
    ["/usr/lib/x86_64-linux-gnu/libm.so.6", 64],
    ["/usr/lib32/libc.so.6", 32],
    ["/usr/lib32/libm.so.6", 32],
  ])("%s", (path, codeSize) => {
    expectAgreement(machineCode(path).subarray(0, 200_000 * EFFORT), codeSize);
  });
});

describe.each([16, 32, 64] as const)("the decoder in %i-bit code", (codeSize) => {
  it("agrees with iced-x86 on every opcode, with random prefixes and operands", () => {
    const random = new Random(`decoder ${codeSize}`);
    const bytes = random.bytes(SLOT * 512 * 60 * EFFORT);
    for (let slot = 0; slot < bytes.length / SLOT; slot++) {
      const prefixes = Array.from({ length: random.pick([0, 0, 1, 1, 2]) }, () => random.pick(PREFIXES));
      const rex = codeSize === 64 && random.oneIn(2) ? [0x40 + random.below(16)] : [];
      const modRm = random.word() | (random.oneIn(3) ? 0xc0 : 0);
      bytes.set([...prefixes, ...rex, ...(slot & 0x100 ? [0x0f] : []), slot, modRm], slot * SLOT);
    }
    expectAgreement(bytes, codeSize, SLOT);
  });

  it("takes 15 bytes and no more, and asks for bytes that it lacks", () => {
    const decode = (prefixes, end) =>
      new Decoder().decode(Uint8Array.of(...Array(prefixes).fill(0x2e), 0xb0, 1), 0, end, codeSize);
    expect(decode(13, 15)).toMatchObject({ length: 15, immediate: 1 });
    expect(decode(14, 16).form).toBe(TOO_LONG_FORM);
    expect(decode(13, 14)).toBeUndefined();
  });
});
