// Runs a TypeScript script, which Node 20 cannot do by itself: node scripts/run-typescript.js FILE [ARGUMENTS]
import { readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const manifest = JSON.parse(readFileSync(`${root}package.json`, "utf8"));
const [script] = process.argv.splice(2, 1);
const outfile = `${root}node_modules/.cache/scripts/${relative(root, resolve(script)).replaceAll("/", "-")}.mjs`;

await build({
  entryPoints: [script],
  outfile,
  bundle: true,
  platform: "node",
  format: "esm",
  sourcemap: "inline",
  external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies, ...manifest.devDependencies }),
  logLevel: "warning",
});
process.setSourceMapsEnabled(true);
await import(pathToFileURL(outfile).href);
