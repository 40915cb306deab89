// npm runs this in a checkout after `npm install`, before `npm pack`, and in its own clone of a git URL. It builds
// dist/, and imports no library, since there may be none yet.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, lstatSync, readdirSync, realpathSync, renameSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const STDERR = 2;

/** The standard output is left to `npm pack`, which prints the tarball's name there. */
function run(program, ...words) {
  const { status } = spawnSync(program, words, { stdio: ["ignore", STDERR, STDERR] });
  if (status !== 0) process.exit(status ?? 1);
}

/**
 * For a git URL, npm runs a second `npm install` in a temporary clone, and lets it inherit --global. That one fetches no
 * build tools. Instead it moves aside the folder that the first is filling, and links the clone, soon to be deleted, in
 * its place. This puts the folder back. The first npm then runs this script again, and packs the clone.
 */
function undoLinkToClone() {
  const { _PACOTE_NO_PREPARE_: isInClone, npm_config_global_prefix: prefix } = process.env;
  if (!isInClone || !prefix) return false;
  const modules = join(prefix, "lib/node_modules");
  const target = join(modules, "simlab");
  const isLink = existsSync(target) && lstatSync(target).isSymbolicLink();
  if (!isLink || realpathSync(target) !== realpathSync(".")) return false;
  const movedAside = readdirSync(modules).find((name) => /^\.simlab-[A-Za-z\d]{8}$/.test(name));
  if (!movedAside) return false;
  unlinkSync(target);
  renameSync(join(modules, movedAside), target);
  // What the first npm has written through the link meanwhile.
  if (existsSync("node_modules")) cpSync("node_modules", join(target, "node_modules"), { recursive: true });
  return true;
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const hasSource = existsSync("scripts/build.js");
if (hasSource && !undoLinkToClone()) {
  if (!existsSync("node_modules/esbuild")) {
    const here = ["--global=false", "--location=project", `--prefix=${process.cwd()}`, "--dry-run=false"];
    run("npm", "ci", ...here, "--include=dev", "--include=optional", "--ignore-scripts", "--no-audit", "--no-fund");
  }
  run(process.execPath, "scripts/build.js");
}
