import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { inRepository } from "../testing/simlab.ts";
import { COUNTER, kernelFile } from "./testing/guests.ts";

/** A user's project, with simlab installed. */
function project(files) {
  const cwd = temporaryFolder(files);
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(inRepository(""), join(cwd, "node_modules/simlab"));
  return { cwd, run: (program, ...words) => spawnSync(program, words, { cwd, encoding: "utf8", timeout: 200_000 }) };
}

it("exports what it declares, and lets a program end by itself", () => {
  const { run } = project({
    "main.mjs": `import * as simlab from "simlab";
      const machine = await simlab.createMachine({ kernel: process.argv[2] });
      console.log(Object.keys(simlab).join(), await machine.waitFor("C"));
      await simlab.createMachine({ ram: 1 }).catch(({ message }) => console.log(message.split(".")[0]));`,
  });
  expect(run(process.execPath, "main.mjs", kernelFile(COUNTER))).toMatchObject({
    status: 0,
    stdout: 'createMachine,linuxImage,startLab ABC\nThere is no option "ram"\n',
  });
});

it("has declarations that the docs' examples satisfy, and that catch a mistake", () => {
  const { cwd, run } = project({
    "mistake.mts": 'import { createMachine } from "simlab"; createMachine({ memory: 1 });',
  });
  const examples = (page) =>
    [...readFileSync(inRepository(page), "utf8").matchAll(/```js\n(.*?)```/gs)].map(([, code]) => code);
  const plugIn = examples("docs/building-machines.md")[0].replace(/;\n$/, ' satisfies import("simlab").DevicePlugIn;');
  const files = [...examples("docs/api.md"), plugIn].map((code, index) => {
    writeFileSync(join(cwd, `example${index}.mts`), code);
    return `example${index}.mts`;
  });
  const flags = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2022"];
  const { stdout } = run(inRepository("node_modules/.bin/tsc"), ...flags, ...files, "mistake.mts");
  expect([files.length, stdout.trim().split("\n")]).toEqual([
    3,
    [expect.stringMatching(/^mistake.mts.*not assignable/)],
  ]);
});
