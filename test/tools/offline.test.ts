import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { inRepository, simlab } from "../testing/simlab.ts";

const read = (...parts) => readFileSync(join(...parts), "utf8");

it("init gives the lab the schema that the package ships and the command prints", async () => {
  const folder = join(temporaryFolder(), "new");
  expect(await simlab(["init", folder])).toMatchObject({
    status: 0,
    stderr: `Next: simlab run '${folder}/lab.yaml'\n`,
  });
  const [, schema] = /^# yaml-language-server: \$schema=(\S+)\n/.exec(read(folder, "lab.yaml"));
  const { stdout } = await simlab(["schema"]);
  expect([read(folder, schema), read(inRepository("dist/lab.schema.json"))]).toEqual([stdout, stdout]);
});

it("init overwrites nothing, not even through a link", async () => {
  const files = { "lab.yaml": "mine", "lab.schema.json": "mine", "topologies/routed.yaml": "mine" };
  const folder = temporaryFolder(files);
  symlinkSync("elsewhere", join(folder, "link.yaml"));
  for (const words of [[folder], [join(folder, "link.yaml")], [folder, "--examples"]]) {
    expect(await simlab(["init", ...words])).toMatchObject({ status: 2, stderr: expect.stringContaining("exists") });
  }
  expect((await simlab(["init", join(folder, "other.yml")])).status).toBe(0);
  expect(Object.keys(files).map((name) => read(folder, name))).toEqual(["mine", "mine", "mine"]);
  expect(existsSync(join(folder, "elsewhere"))).toBe(false);
});

it("init copies the examples, and graph draws one in the format that a name asks for", async () => {
  const folder = temporaryFolder();
  await simlab(["init", "--examples", folder]);
  expect(readdirSync(join(folder, "topologies"))).toEqual(readdirSync(inRepository("topologies")));
  const graph = (...flags) => simlab(["graph", join(folder, "topologies/pxe.yaml"), ...flags]);
  expect((await graph()).stdout).toMatch(/^flowchart /);
  await graph("--out", join(folder, "pxe.gv"));
  expect(read(folder, "pxe.gv")).toMatch(/^graph "pxe"/);
  expect(await graph("--out", join(folder, "topologies/pxe.yaml"))).toMatchObject({ status: 2, stdout: "" });
});

it("doctor says how to get what is missing, and fetches nothing", async () => {
  const [cache, debs] = [temporaryFolder(), temporaryFolder()];
  const env = { SIMLAB_CACHE: cache, SIMLAB_STATE: temporaryFolder(), SIMLAB_DEBS: debs, PATH: "" };
  const { status, stdout } = await simlab(["doctor"], env);
  expect(stdout).toMatch(/^note +Guest image +not in the cache.*simlab image build/m);
  expect(stdout).toMatch(/^note +Wireshark .*apt-get install wireshark/m);
  expect([status, readdirSync(cache, { recursive: true })]).toEqual([0, ["scratch"]]);
});

it("doctor fails on what keeps labs from running", async () => {
  const file = join(temporaryFolder({ file: "" }), "file");
  const { status, stdout } = await simlab(["doctor"], {
    SIMLAB_CACHE: file,
    SIMLAB_STATE: file,
    SIMLAB_DEBS: file,
    PATH: "",
  });
  expect(stdout).toMatch(/^FAILED +Cache .*Set SIMLAB_CACHE/m);
  expect(stdout).toMatch(/^FAILED +Packages +there is no folder/m);
  expect(stdout).toMatch(/Live labs .*Set SIMLAB_STATE/);
  expect(status).toBe(1);
});
