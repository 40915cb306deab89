import { expect, it } from "vitest";
import { fuzz } from "../scripts/fuzz/fuzzer.ts";
import { TARGETS } from "../scripts/fuzz/targets.ts";

it.each(Object.keys(TARGETS))("%s survives damaged input", async (name) => {
  await expect(fuzz(name, TARGETS[name], 1, 2000)).resolves.toBeUndefined();
});

it("finds a parser that trusts a length", async () => {
  const trusting = {
    samples: () => [Uint8Array.of(2, 7, 7)],
    run: (input) => new DataView(input.buffer).getUint8(input[0]),
  };
  await expect(fuzz("trusting", trusting, 1, 100)).rejects.toThrow(/trusting failed on run \d+ of seed 1/);
});
