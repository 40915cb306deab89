import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const CACHE = fileURLToPath(new URL("../../../../node_modules/.cache/simlab-cpu-tests", import.meta.url));

/** Builds one self-contained source with gcc, unless that was done before, and gives the path of the result. */
export function buildWithGcc(source: string, flags: readonly string[]): string {
  const path = join(CACHE, createHash("sha256").update(`${flags}\n${source}`).digest("hex").slice(0, 24));
  if (existsSync(path)) return path;
  mkdirSync(CACHE, { recursive: true });
  const unfinished = `${path}.${process.pid}`;
  execFileSync("gcc", [...flags, "-", "-o", unfinished], { input: source, stdio: "pipe" });
  renameSync(unfinished, path);
  return path;
}
