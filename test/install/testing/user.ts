import { execFile, execFileSync } from "node:child_process";
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { linuxImage } from "@simlab/lab";
import { expect } from "vitest";
import { inRepository } from "../../testing/simlab.ts";
import { startRegistry } from "./registry.ts";

const NOBODY = 65534;
const GIT_AND_ITS_TOOLS = ["git", "basename", "sed", "uname"];
const isRoot = process.getuid() === 0;
const which = (name) => realpathSync(execFileSync("sh", ["-c", `command -v ${name}`], { encoding: "utf8" }).trim());

/** Root's Node and npm may be in a folder that nobody else can enter. */
function reachable(program, tree, folder) {
  if (!isRoot || program.startsWith("/usr/")) return program;
  cpSync(tree, join(folder, basename(tree)), { recursive: true });
  return program.replace(dirname(tree), folder);
}

/** Someone without root, whose home has spaces in its path and whose PATH has only Node, npm, git and a shell. */
export async function newUser({ dev = false } = {}) {
  const top = mkdtempSync(join(tmpdir(), "simlab install-"));
  const [home, bin] = [join(top, "Ada's home"), join(top, "bin")];
  const [project, prefix] = [join(home, "my project"), join(home, "npm prefix")];
  chmodSync(top, 0o755);
  for (const folder of [bin, project, prefix]) mkdirSync(folder, { recursive: true });
  const npm = which("npm");
  symlinkSync(reachable(process.execPath, process.execPath, top), join(bin, "node"));
  symlinkSync(reachable(npm, dirname(dirname(npm)), top), join(bin, "npm"));
  for (const name of dev ? ["sh", ...GIT_AND_ITS_TOOLS] : ["sh"]) symlinkSync(which(name), join(bin, name));
  writeFileSync(join(project, "package.json"), "{}");

  // Debian's packages are not fetched again. The initrd is still put together from the installed files.
  const kernel = dirname((await linuxImage()).kernel);
  cpSync(kernel, join(home, ".cache/simlab", basename(kernel)), { recursive: true });

  const registry = await startRegistry({ dev });
  const { SIMLAB_DEBS, SIMLAB_MIRROR } = process.env;
  const settings = { registry: registry.url, audit: "false", fund: "false", update_notifier: "false" };
  const env = {
    HOME: home,
    PATH: [bin, join(project, "node_modules/.bin"), join(prefix, "bin")].join(":"),
    SIMLAB_DEBS,
    SIMLAB_MIRROR,
    ...Object.fromEntries(Object.entries(settings).map(([key, value]) => [`npm_config_${key}`, value])),
  };
  const identity = isRoot ? { uid: NOBODY, gid: NOBODY } : {};

  /** Gives the output of a command that must succeed. */
  const must = (program, ...words) =>
    new Promise((resolve, reject) => {
      execFile(program, words, { cwd: project, env, ...identity }, (error, stdout) =>
        error ? reject(new Error(`${error.message}${stdout}`)) : resolve(stdout),
      );
    });

  return {
    home,
    project,
    prefix,
    must,
    /** Makes all that the test has put into the home the user's own. */
    own: () => isRoot && execFileSync("chown", ["-R", `${NOBODY}:${NOBODY}`, home]),
    remove() {
      registry.close();
      rmSync(top, { recursive: true, force: true });
    },
  };
}

/** Packs this checkout into the user's home. */
export function packFor({ home, own }) {
  const words = ["pack", "--silent", "--offline", "--pack-destination", home];
  const name = execFileSync("npm", words, { cwd: inRepository(""), encoding: "utf8" }).trim();
  own();
  return join(home, name);
}

const filesIn = (folder) => readdirSync(folder, { recursive: true }).sort();

/** `installed` is the package's folder, and its executables are in the user's PATH. */
export async function expectWholePackage({ must }, installed) {
  for (const name of ["simlab", "simlab-node", "simlab-mediator", "simlab-disktool"]) {
    expect(await must(name, "--help")).toContain(`Usage: ${name} `);
  }
  for (const part of ["bsd", "topologies", "packages/lab/guest", "docs"]) {
    expect(filesIn(join(installed, part))).toEqual(filesIn(inRepository(part)));
  }
  expect(existsSync(join(installed, "packages/lab/src"))).toBe(false);
  // These load libraries that nothing else does.
  expect(await must("simlab", "graph", join(installed, "topologies/routed.yaml"), "--format", "svg")).toContain("<svg");
  expect(await must("simlab", "doctor")).toMatch(/^ok +koffi/m);
}

export async function expectStarterToPass({ must }) {
  await must("simlab", "init", "first lab.yaml");
  expect(await must("simlab", "run", "first lab.yaml")).toContain("first-lab passed 2 steps");
}

/** Only a project's own install can be imported. */
export async function expectTypedApi({ must, project }) {
  const program = `import { createMachine, linuxImage, type Machine } from "simlab";
    const machine: Machine = await createMachine({ ...(await linuxImage()), memory: "256M" });
    console.log(await machine.command("e1000.getMACAddress"));
    // @ts-expect-error: a size has a unit
    export const mistake = () => createMachine({ memory: 64 });
    await machine.close();`;
  writeFileSync(join(project, "main.mts"), program);
  const flags = ["--strict", "--module", "nodenext", "--target", "es2022"];
  execFileSync(inRepository("node_modules/.bin/tsc"), [...flags, "main.mts"], { cwd: project, stdio: "inherit" });
  expect(await must("node", "main.mjs")).toMatch(/fa:cd:/i);
}
