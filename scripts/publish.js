// Labs and tests may be running from dist/ while it is built again, as it is by `npm pack`.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { build } from "esbuild";

/**
 * Leaves a file alone if it has this content already, and otherwise replaces it at one stroke.
 * @param {string} path
 * @param {string | Uint8Array} content
 */
export function publish(path, content) {
  const bytes = Buffer.from(content);
  if (existsSync(path) && readFileSync(path).equals(bytes)) return;
  const draft = `${path}.${process.pid}`;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draft, bytes, { mode: bytes.toString("latin1", 0, 2) === "#!" ? 0o777 : 0o666 });
  renameSync(draft, path);
}

/**
 * esbuild's `build`, with its files published.
 * @param {import("esbuild").BuildOptions} options
 */
export async function bundle(options) {
  const result = await build({ ...options, write: false });
  // Pieces come after the entry points that import them.
  for (const { path, contents } of result.outputFiles.toReversed()) publish(path, contents);
  return result;
}
