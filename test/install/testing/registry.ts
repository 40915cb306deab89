import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename, dirname } from "node:path";
import { inRepository } from "../../testing/simlab.ts";

/** An npm registry on the loopback with the packages of this checkout: all, or only those that users get. */
export async function startRegistry({ dev }) {
  const { packages } = JSON.parse(readFileSync(inRepository("package-lock.json"), "utf8"));
  const releases = Object.entries(packages)
    .filter(([path, entry]) => path.includes("node_modules/") && !entry.link && (dev || !entry.dev))
    .map(([path, entry]) => ({ ...entry, name: path.split("node_modules/").at(-1), folder: inRepository(path) }));

  function packument(name) {
    const versions = {};
    for (const [index, { folder, integrity, dev, optional, ...entry }] of releases.entries()) {
      if (entry.name !== name) continue;
      // Packages for other platforms are only in the lock file.
      const manifest = existsSync(folder) ? JSON.parse(readFileSync(`${folder}/package.json`, "utf8")) : entry;
      versions[entry.version] = { ...manifest, dist: { tarball: `${url}/-/${index}.tgz` } };
    }
    const [latest] = Object.keys(versions);
    return latest && JSON.stringify({ name, versions, "dist-tags": { latest } });
  }

  function tarball({ folder }) {
    const words = ["c", "--hard-dereference", `--exclude=${basename(folder)}/node_modules`, basename(folder)];
    return existsSync(folder) && execFileSync("tar", words, { cwd: dirname(folder), maxBuffer: 2 ** 30 });
  }

  const server = createServer((request, response) => {
    const index = /\/-\/(\d+)\.tgz$/.exec(request.url)?.[1];
    const body = index ? tarball(releases[index]) : packument(decodeURIComponent(request.url.slice(1)));
    response.writeHead(body ? 200 : 404).end(body || "{}");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}`;
  return { url, close: () => server.close() };
}
