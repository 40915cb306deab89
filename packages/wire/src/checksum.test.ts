import fc from "fast-check";
import { expect, it } from "vitest";
import { checksum, sumBytes } from "./checksum.ts";

it("gives the sum in RFC 1071's example", () => {
  expect(sumBytes(Buffer.from("0001f203f4f5f6f7", "hex"))).toBe(0xddf2);
});

it("agrees with word-by-word addition at every length and alignment", () => {
  const contents = fc.oneof(
    fc.uint8Array({ maxLength: 2000, size: "max" }),
    fc.tuple(fc.nat(70_000), fc.constantFrom(0, 0xff)).map(([length, byte]) => new Uint8Array(length).fill(byte)),
  );
  const property = fc.property(contents, fc.nat(7), fc.nat(7), fc.nat(0xffff), (all, shift, skip, initial) => {
    const bytes = all.subarray(shift);
    const start = Math.min(skip, bytes.length);
    let sum = initial;
    for (let offset = start; offset < bytes.length; offset += 2) {
      sum += bytes[offset] * 256 + (bytes[offset + 1] ?? 0);
      if (sum > 0xffff) sum -= 0xffff;
    }
    expect(checksum(bytes, start, bytes.length, initial)).toBe(0xffff - sum);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
