import { readdirSync, statSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { readDeb } from "./archive.ts";
import { sha256 } from "./cache.ts";
import { BadInput, messageOf } from "./errors.ts";
import type { PackageSource } from "./source.ts";

async function describe(file: string): Promise<string> {
  try {
    const deb = await readFile(file);
    const [control] = await readDeb(deb, "control", (path) => path === "/control");
    if (control?.type !== "file") throw new Error("it has no control file");
    return `${control.data.toString().trim()}\nFilename: ${file}\nSHA256: ${sha256(deb)}\n\n`;
  } catch (error) {
    throw new BadInput(`cannot use ${file}: ${messageOf(error)}`);
  }
}

/** A folder of .deb files, for hosts without a network. */
export function folderSource(folder: string): PackageSource {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new BadInput(`there is no folder ${folder} to take .deb files from.`);
  }
  const names = readdirSync(folder).filter((name) => name.endsWith(".deb"));
  const files = names.sort().map((name) => join(resolve(folder), name));
  return {
    name: `the folder ${folder}`,
    identity: files.map((file) => [file, statSync(file).size, statSync(file).mtimeMs]),
    async list() {
      let list = "";
      for (const file of files) list += await describe(file);
      return list;
    },
    download: (packages) => Promise.all(packages.map(({ filename }) => readFile(filename))),
  };
}
