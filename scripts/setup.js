// Takes a fresh clone to a working simlab: npm packages, the build, the guest image and, with --tools, the programs
// that tests need. It imports no library, and each stage is quick when there is nothing to do.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { isInstalled, TOOLS, underCi } from "./tools.js";

const STAMP = "node_modules/.simlab-lock";
const STDERR = 2;

const say = (message) => console.error(`setup: ${message}`);

function succeeds([program, ...words], stdout = STDERR) {
  return spawnSync(program, words, { stdio: ["ignore", stdout, STDERR] }).status === 0;
}

function fail(message) {
  say(message);
  process.exit(1);
}

function installPackages() {
  const lock = createHash("sha256").update(readFileSync("package-lock.json")).digest("hex");
  if (existsSync(STAMP) && readFileSync(STAMP, "utf8") === lock) return;
  say("installing npm packages");
  const verb = existsSync("node_modules/.package-lock.json") ? ["install", "--no-save"] : ["ci"];
  if (!succeeds(["npm", ...verb, "--include=dev", "--no-audit", "--no-fund"])) fail("npm could not install them");
  writeFileSync(STAMP, lock);
}

/** The words that run apt-get as root without asking for a password, if there are any. */
function aptCommand() {
  if (!existsSync("/usr/bin/apt-get")) return undefined;
  const apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-q", "-o", "DPkg::Lock::Timeout=300"];
  if (process.getuid() === 0) return apt;
  return spawnSync("sudo", ["-n", "true"]).status === 0 ? ["sudo", "-n", ...apt] : undefined;
}

function installTools() {
  const missing = () => Object.keys(TOOLS).filter((name) => !isInstalled(name));
  const apt = missing().length > 0 && aptCommand();
  if (apt) {
    say(`installing ${missing().join(", ")}`);
    const install = (names) => succeeds([...apt, "install", "-y", "--no-install-recommends", ...names]);
    succeeds([...apt, "update"]);
    // One package that cannot be had must not keep the others out.
    if (!install(missing())) for (const name of missing()) install([name]);
  }
  if (missing().length === 0) return;
  const advice = `On Debian: sudo apt-get install ${missing().join(" ")}`;
  if (underCi) fail(`could not install ${missing().join(", ")}. ${advice}`);
  say(`could not install ${missing().join(", ")}, so the tests that need them will be skipped. ${advice}`);
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
installPackages();
if (process.argv.includes("--tools")) installTools();
say("building");
if (!succeeds([process.execPath, "scripts/build.js"])) fail("the build failed");
say("preparing the guest image");
if (!succeeds([process.execPath, "dist/simlab.js", "image", "build", "linux", "--out", "out/linux"], "ignore")) {
  fail("the guest image could not be built");
}
