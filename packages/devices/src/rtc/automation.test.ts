import { join } from "node:path";
import { expect, it } from "vitest";
import { firmwarePc } from "../../../../test/testing/bench-pc.ts";
import { temporaryFolder } from "../../../../test/testing/folders.ts";

it("holds the size of memory and the boot order, and carries its date through a file", () => {
  const [first, second] = [0, 1].map(() => firmwarePc({ memory: 32 << 20 }).machine);
  const file = join(temporaryFolder(), "cmos.dat");
  first.command("cmos.setTime", ..."30 15 12 5 31 11 104".split(" "));
  first.command("cmos.save", file);
  second.command("cmos.load", file);
  const bytes = (addresses) =>
    addresses
      .split(" ")
      .map((address) => second.command("cmos.getByte", address))
      .join(" ");
  expect(bytes("0 2 4 6 7 8 9 32")).toBe("30 15 12 06 31 12 04 20");
  expect(bytes("30 31 34 35 3D")).toBe("00 7C 00 01 23");
  expect(() => first.command("cmos.setTime", ..."0 0 0 0 30 1 104".split(" "))).toThrow("no day 30");
});
