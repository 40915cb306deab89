// Bundles each executable of package.json, the API and the page into dist/. Most libraries stay outside the bundles.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { buildPage } from "./build-page.js";
import { bundle, publish } from "./publish.js";

const root = fileURLToPath(new URL("..", import.meta.url));
const manifest = JSON.parse(readFileSync(`${root}package.json`, "utf8"));
const owners = { simlab: "lab", "simlab-node": "node", "simlab-mediator": "mediator", "simlab-disktool": "disk" };
/** Every process of a lab would load these as some hundred files. Each is listed with its licence's file. */
const BUNDLED_LIBRARIES = { "fastest-levenshtein": "LICENSE.md", yaml: "LICENSE", zod: "LICENSE" };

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

/** esbuild keeps all of a namespace that is imported by name. Of zod that is most of a bundle, to parse at each start. */
const shakeZod = {
  name: "shake-zod",
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace('import { z } from "zod"', 'import * as z from "zod"'),
      loader: "ts",
    })),
};

const common = {
  absWorkingDir: root,
  outdir: "dist",
  bundle: true,
  platform: "node",
  format: "esm",
  target: "node20",
  external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }).filter(
    (name) => !(name in BUNDLED_LIBRARIES),
  ),
  // The same code as ES modules, of which the bundles keep only what they use.
  alias: { yaml: `${root}node_modules/yaml/browser/index.js` },
  define: { PREBUILT_INTERPRETER: JSON.stringify(await prebuiltInterpreter()) },
  banner: { js: "#!/usr/bin/env node" },
  plugins: [shakeZod],
  logLevel: "warning",
};

const entries = Object.entries(owners).map(([name, owner]) => ({ in: `packages/${owner}/src/main.ts`, out: name }));
const isNode = ({ out }) => out === "simlab-node";
const [pageLibraries, , node] = await Promise.all([
  buildPage(root),
  bundle({
    ...common,
    entryPoints: [...entries.filter((entry) => !isNode(entry)), { in: "packages/api/src/index.ts", out: "api" }],
  }),
  // In pieces, so that a node neither parses the shell and the debugger nor loads their libraries until they are used.
  // A piece's name has a hash of its text, so the executable changes whenever one of them does.
  bundle({
    ...common,
    entryPoints: entries.filter(isNode),
    splitting: true,
    chunkNames: "node/[name]-[hash]",
    metafile: true,
  }),
]);
for (const name of readdirSync(`${root}dist/node`)) {
  if (!node.metafile.outputs[`dist/node/${name}`]) rmSync(`${root}dist/node/${name}`, { force: true });
}

const licences = Object.entries({ ...BUNDLED_LIBRARIES, ...pageLibraries }).map(
  ([name, file]) => `${name}\n\n${readFileSync(`${root}node_modules/${name}/${file}`, "utf8")}`,
);
publish(`${root}dist/LICENSES.txt`, `The files in this folder include these libraries.\n\n${licences.join("\n")}`);
publish(`${root}dist/lab.schema.json`, execFileSync(process.execPath, [`${root}dist/simlab.js`, "schema"]));
