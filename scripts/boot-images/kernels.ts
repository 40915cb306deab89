import { join } from "node:path";
import { type Catalogue, cached, chooseSource, type DebianPackage, unpackPackages } from "@simlab/debian";
import { linuxImage } from "@simlab/lab";

async function fetchKernel(
  key: string,
  find: (catalogue: Catalogue) => DebianPackage,
  pattern: RegExp,
): Promise<string> {
  const folder = await cached("test-kernel", key, async () => {
    const selection = {
      choose: (catalogue: Catalogue) => [find(catalogue)],
      isWanted: (path: string) => pattern.test(path),
    };
    const [entry] = await unpackPackages(chooseSource({}), selection, () => {});
    if (entry?.type !== "file") throw new Error(`the package has no file that matches ${pattern}`);
    return { vmlinuz: entry.data };
  });
  return join(folder, "vmlinuz");
}

/** The built-in kernel as Debian ships it, since boot loaders do not take a vmlinux. */
export async function bzImage(): Promise<string> {
  return fetchKernel((await linuxImage()).kernel, (catalogue) => catalogue.kernel(), /^\/boot\/vmlinuz-/);
}

/** From the installer's package, which unlike linux-image-686 is in an amd64 host's lists. */
export function kernel32(): Promise<string> {
  const name = "debian-installer-12-netboot-i386";
  return fetchKernel(name, (catalogue) => catalogue.get(name), /\/text\/debian-installer\/i386\/linux$/);
}
