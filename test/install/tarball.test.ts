import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { inRepository } from "../testing/simlab.ts";
import { expectTypedApi, expectWholePackage, newUser, packFor } from "./testing/user.ts";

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
  tarball = packFor(user);
});
afterAll(() => user?.remove());

it("packs without touching the files that other labs run from", () => {
  expect(built()).toEqual(before);
});

it("installs into a project, with its types and its schema, and runs a lab without root or a compiler", async () => {
  const { must, project } = user;
  await must("npm", "install", "--save-dev", tarball);
  await expectWholePackage(user, join(project, "node_modules/simlab"));
  await expectTypedApi(user);
  await must("simlab", "init", "labs");
  const [, schema] = /\$schema=(\S+)/.exec(readFileSync(join(project, "labs/lab.yaml"), "utf8"));
  expect([schema, readdirSync(join(project, "labs"))]).toEqual([
    "../node_modules/simlab/dist/lab.schema.json",
    ["lab.yaml"],
  ]);
  expect(await must("node", "-p", 'require("simlab/lab.schema.json").title')).toBe("simlab lab file\n");
  expect(await must("simlab", "run", "labs/lab.yaml")).toContain("lab passed 2 steps");
});
