// Bundles each executable of package.json into dist/. Libraries stay outside the bundles.
import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const manifest = JSON.parse(readFileSync(`${root}package.json`, "utf8"));
const owners = { simlab: "lab", "simlab-node": "node", "simlab-mediator": "mediator", "simlab-disktool": "disk" };

await build({
  absWorkingDir: root,
  entryPoints: Object.entries(owners)
    .map(([name, owner]) => ({ in: `packages/${owner}/src/main.ts`, out: name }))
    .filter((entry) => existsSync(root + entry.in)),
  outdir: "dist",
  bundle: true,
  platform: "node",
  format: "esm",
  target: "node20",
  external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }),
  banner: { js: "#!/usr/bin/env node" },
  logLevel: "warning",
});
