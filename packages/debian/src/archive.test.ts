import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { noise, tool } from "../../../test/testing/disk-images.ts";
import { temporaryFolder } from "../../../test/testing/folders.ts";
import { describeWith } from "../../../test/testing/tools.ts";
import { readDeb } from "./archive.ts";

describeWith(["dpkg"], "a package", () => {
  it("gives large files that follow small unwanted ones", async () => {
    const control = "Package: test\nVersion: 1\nArchitecture: amd64\nMaintainer: none\nDescription: test\n";
    const large = noise(500_000);
    const files = [1, 2, 3, 4].flatMap((index) => [
      [`${index}/a-small`, "unwanted"],
      [`${index}/b-large`, large],
    ]);
    const path = join(temporaryFolder(), "test.deb");
    tool(
      "dpkg-deb",
      "--nocheck",
      "-Zgzip",
      "--build",
      temporaryFolder({ "DEBIAN/control": control, ...Object.fromEntries(files) }),
      path,
    );
    const entries = await readDeb(readFileSync(path), "data", (name) => name.endsWith("large"));
    expect(entries.map(({ data }) => large.equals(data))).toEqual([true, true, true, true]);
  }, 60_000);
});
