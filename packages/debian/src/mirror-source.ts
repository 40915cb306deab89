import { decompressXz } from "./archive.ts";
import { sha256 } from "./cache.ts";
import { BadInput, Failure, messageOf } from "./errors.ts";
import type { PackageSource } from "./source.ts";

export const DEFAULT_MIRROR = "https://mirrors.kernel.org/debian";
const SUITE = "dists/bookworm";
const LIST = "main/binary-amd64/Packages.xz";

async function download(url: string): Promise<Buffer> {
  try {
    const response = await fetch(url);
    if (!response.url.startsWith("https:")) throw new Error(`it redirects to ${response.url}, which is not HTTPS`);
    if (!response.ok) throw new Error(`HTTP status ${response.status}`);
    return Buffer.from(await response.arrayBuffer());
  } catch (error) {
    throw new Failure(
      `cannot fetch ${url}: ${messageOf(error)}. ` +
        "Set SIMLAB_MIRROR to another Debian mirror, or SIMLAB_DEBS to a folder of .deb files.",
    );
  }
}

/** TLS vouches for the Release file, that file for the package list, and the list for each package. */
export function mirrorSource(mirror: string): PackageSource {
  if (!mirror.startsWith("https://")) throw new BadInput(`the mirror "${mirror}" must be an https:// address.`);
  const base = mirror.replace(/\/+$/, "");
  return {
    name: base,
    identity: base,

    async list() {
      const release = (await download(`${base}/${SUITE}/Release`)).toString();
      const list = await download(`${base}/${SUITE}/${LIST}`);
      if (!new RegExp(`^ ${sha256(list)} +${list.length} ${LIST}$`, "m").test(release)) {
        throw new Failure(`the package list of ${base} does not match its Release file. Try again, or another mirror.`);
      }
      return (await decompressXz(list)).toString();
    },

    async download(packages) {
      const files: Buffer[] = [];
      for (const { filename } of packages) files.push(await download(`${base}/${filename}`));
      return files;
    },
  };
}
