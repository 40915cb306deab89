import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { Failure } from "./errors.ts";
import type { PackageSource } from "./source.ts";

/** Later releases compress their kernels with zstd, which Node 20 cannot unpack; there the mirror is used. */
export function hostAptIsUsable(): boolean {
  if (!existsSync("/usr/bin/apt-get") || !existsSync("/etc/os-release")) return false;
  const release = readFileSync("/etc/os-release", "utf8");
  return /^ID=debian$/m.test(release) && /^VERSION_CODENAME=bookworm$/m.test(release);
}

/** The host's sources, keys and proxies, but lists of our own: they need no root and are never absent or stale. */
const SETTINGS = `
Dir::State::status "/dev/null";
APT::Architecture "amd64";
Acquire::Languages "none";
Acquire::Retries "2";
#clear APT::Architectures;
#clear APT::Update::Pre-Invoke;
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
`;
const ADVICE = "Check the network, or set SIMLAB_MIRROR to a Debian mirror or SIMLAB_DEBS to a folder of .deb files.";

/** Runs its arguments, and ends them with all their children when its input closes: when this process is gone. */
const WATCHDOG = 'exec 3<&0; (read -r line <&3; kill 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-';

async function apt(scratch: string, program: string, ...words: string[]): Promise<string> {
  const settings = ["-c", "apt.conf", "-o", `Dir::State::lists=${scratch}/lists`, "-o", `Dir::Cache=${scratch}/cache`];
  const child = spawn("/bin/sh", ["-c", WATCHDOG, "sh", program, ...settings, ...words], {
    cwd: scratch,
    // apt and the programs that it runs are there, whatever the user's PATH leaves out.
    env: { ...process.env, PATH: [process.env.PATH || [], "/usr/bin", "/bin"].flat().join(":") },
    detached: true,
  });
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "exit")]);
  if (status !== 0) throw new Failure(`${program} ${words[0]} failed:\n${stderr.trim()}\n${ADVICE}`);
  return stdout;
}

export const aptSource: PackageSource = {
  name: "Debian (through apt)",
  identity: "apt",

  async list(scratch) {
    await mkdir(join(scratch, "lists/partial"), { recursive: true });
    await mkdir(join(scratch, "cache"));
    await writeFile(join(scratch, "apt.conf"), SETTINGS);
    await apt(scratch, "apt-get", "update").catch(async (error: unknown) => {
      // One broken third-party source fails the update, though Debian's own lists have arrived.
      if (!(await readdir(join(scratch, "lists"))).some((name) => name.includes("_Packages"))) throw error;
    });
    const list = await apt(scratch, "apt-cache", "dumpavail");
    if (list.trim() === "") throw new Failure(`apt-get update fetched no package list. ${ADVICE}`);
    return list;
  },

  async download(packages, scratch) {
    await apt(scratch, "apt-get", "download", ...packages.map(({ name, version }) => `${name}=${version}`));
    const files = await readdir(scratch);
    const fileOf = (name: string): string => files.find((file) => file.startsWith(`${name}_`)) ?? `${name}.deb`;
    return Promise.all(packages.map(({ name }) => readFile(join(scratch, fileOf(name)))));
  },
};
