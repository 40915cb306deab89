import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { inRepository } from "../testing/simlab.ts";

const { bin } = JSON.parse(readFileSync(inRepository("package.json"), "utf8"));

it("shows an example, with flags that exist, in the help of every command", () => {
  const walker = new URL("testing/all-help.js", import.meta.url).href;
  const pages = Object.values(bin).flatMap((file) =>
    JSON.parse(execFileSync(process.execPath, ["--import", walker, inRepository(file)], { encoding: "utf8" })),
  );
  expect(pages.map(({ name }) => name)).toEqual(
    expect.arrayContaining([...Object.keys(bin), "simlab image build", "simlab-disktool inspect"]),
  );
  for (const { name, help, flags } of pages) {
    const examples = /^Examples?:\n((?: {2}.*\n)+)/m.exec(help)?.[1] ?? "";
    const uses = examples.split(/[\n|&()]/).filter((use) => `${use.trim()} `.startsWith(`${name} `));
    expect.soft(uses, `${name} needs an example of its own`).not.toEqual([]);
    const used = uses.flatMap((use) => use.replace(/ -- .*|".*?"|'.*?'/g, "").match(/(?<= )--?[a-z][a-z-]*/g) ?? []);
    if (flags) expect.soft(flags, name).toEqual(expect.arrayContaining(used));
  }
});
