import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { inRepository } from "../testing/simlab.ts";
import { expectStarterToPass, expectTypedApi, expectWholePackage, newUser } from "./testing/user.ts";

const built = () =>
  readdirSync(inRepository("dist"), { recursive: true })
    .map((name) => [name, statSync(inRepository(`dist/${name}`))])
    .flatMap(([name, status]) => (status.isFile() ? `${name} ${status.ino} ${status.mtimeMs}` : []));

let user: Awaited<ReturnType<typeof newUser>>;
let tarball: string;
let before: string[];

beforeAll(async () => {
  user = await newUser();
  before = built();
  const words = ["pack", "--silent", "--offline", "--pack-destination", user.home];
  tarball = join(user.home, execFileSync("npm", words, { cwd: inRepository(""), encoding: "utf8" }).trim());
  user.own();
});
afterAll(() => user?.remove());

it("packs without touching the files that other labs run from", () => {
  expect(built()).toEqual(before);
});

it("installs globally, and runs the starter lab without root or a compiler", async () => {
  const { must, prefix, project } = user;
  await must("npm", "install", "--global", "--prefix", prefix, tarball);
  await expectWholePackage(user, join(prefix, "lib/node_modules/simlab"));
  await expectStarterToPass(user);
  expect(readFileSync(join(project, "first lab.yaml"), "utf8")).toMatch(/^#.* \$schema=\.\/lab\.schema\.json\n/);
});

it("installs into a project, with its types and its schema", async () => {
  const { must, project } = user;
  await must("npm", "install", "--save-dev", tarball);
  await expectTypedApi(user);
  await must("simlab", "init", "labs");
  const [, schema] = /\$schema=(\S+)/.exec(readFileSync(join(project, "labs/lab.yaml"), "utf8"));
  expect([schema, readdirSync(join(project, "labs"))]).toEqual([
    "../node_modules/simlab/dist/lab.schema.json",
    ["lab.yaml"],
  ]);
  expect(await must("node", "-p", 'require("simlab/lab.schema.json").title')).toBe("simlab lab file\n");
  expect(await must("simlab", "doctor")).toContain(join(project, "node_modules/simlab"));
  expect(await must("simlab", "run", "labs/lab.yaml")).toContain("lab passed 2 steps");
});
