// Bundles each executable of package.json, and the API, into dist/. Most libraries stay outside the bundles.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const manifest = JSON.parse(readFileSync(`${root}package.json`, "utf8"));
const owners = { simlab: "lab", "simlab-node": "node", "simlab-mediator": "mediator", "simlab-disktool": "disk" };
/** Every process of a lab would load these as some hundred files. */
const BUNDLED_LIBRARIES = ["yaml", "zod"];

/** The interpreter's WebAssembly module, written once here instead of at every start. */
async function prebuiltInterpreter() {
  const contents = 'import * as cpu from "@simlab/cpu"; export default cpu.encodeImage(cpu.writeImage());';
  const options = {
    stdin: { contents, resolveDir: root },
    bundle: true,
    platform: "node",
    format: "esm",
    write: false,
  };
  const [writer] = (await build(options)).outputFiles;
  return (await import(`data:text/javascript;base64,${Buffer.from(writer.contents).toString("base64")}`)).default;
}

await build({
  absWorkingDir: root,
  entryPoints: Object.entries(owners)
    .map(([name, owner]) => ({ in: `packages/${owner}/src/main.ts`, out: name }))
    .filter((entry) => existsSync(root + entry.in))
    .concat({ in: "packages/api/src/index.ts", out: "api" }),
  outdir: "dist",
  bundle: true,
  platform: "node",
  format: "esm",
  target: "node20",
  external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }).filter(
    (name) => !BUNDLED_LIBRARIES.includes(name),
  ),
  // The same code as ES modules, of which the bundles keep only what they use.
  alias: { yaml: `${root}node_modules/yaml/browser/index.js` },
  define: { PREBUILT_INTERPRETER: JSON.stringify(await prebuiltInterpreter()) },
  banner: { js: "#!/usr/bin/env node" },
  logLevel: "warning",
});

const licences = BUNDLED_LIBRARIES.map(
  (name) => `${name}\n\n${readFileSync(`${root}node_modules/${name}/LICENSE`, "utf8")}`,
);
writeFileSync(
  `${root}dist/LICENSES.txt`,
  `The files in this folder include these libraries.\n\n${licences.join("\n")}`,
);
