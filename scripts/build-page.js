// Bundles the browser's page, with all its libraries, into dist/web/.
import { readdirSync, readFileSync } from "node:fs";
import { bundle, publish } from "./publish.js";

/**
 * The page takes only frames and filters from wire. The modules that it does not use fall away, and with them their
 * imports of Node's own.
 * @type {import("esbuild").Plugin}
 */
const wireWithoutNode = {
  name: "wire without Node",
  setup(build) {
    build.onResolve({ filter: /^(node:|ws$)/ }, () => ({ external: true, sideEffects: false }));
    build.onResolve({ filter: /^\.\/(link|capture)\// }, ({ path, resolveDir }) => ({
      path: `${resolveDir}/${path.slice(2)}`,
      sideEffects: false,
    }));
  },
};

/**
 * Gives each library that is in the page, with its licence's file.
 * @param {string} root
 * @returns {Promise<Record<string, string>>}
 */
export async function buildPage(root) {
  const { metafile } = await bundle({
    absWorkingDir: root,
    entryPoints: [
      { in: "packages/web/page/main.tsx", out: "page" },
      { in: "packages/web/page/styles/page.css", out: "page" },
    ],
    outdir: "dist/web",
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    plugins: [wireWithoutNode],
    metafile: true,
    logLevel: "warning",
  });
  publish(`${root}dist/web/index.html`, readFileSync(`${root}packages/web/page/index.html`));
  const inputs = Object.values(metafile?.outputs ?? {}).flatMap((output) => Object.keys(output.inputs));
  const libraries = inputs.flatMap((path) => /^node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? []);
  return Object.fromEntries(
    [...new Set(libraries)].sort().map((name) => {
      const licence = readdirSync(`${root}node_modules/${name}`).find((file) => /^licen[sc]e/i.test(file));
      if (!licence) throw new Error(`${name} is in the page, but has no licence file`);
      return [name, licence];
    }),
  );
}
