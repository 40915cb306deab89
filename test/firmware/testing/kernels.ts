import { join } from "node:path";
import { cached, chooseSource, unpackPackages } from "@simlab/debian";
import { linuxImage } from "@simlab/lab";

async function fetchKernel(key: string, choose, pattern: RegExp): Promise<string> {
  const folder = await cached("test-kernel", key, async () => {
    const [{ data }] = await unpackPackages(
      chooseSource({}),
      { choose, isWanted: (path) => pattern.test(path) },
      () => {},
    );
    return { vmlinuz: data };
  });
  return join(folder, "vmlinuz");
}

/** The built-in kernel as Debian ships it, since boot loaders do not take a vmlinux. */
export async function bzImage(): Promise<string> {
  return fetchKernel((await linuxImage()).kernel, (catalogue) => [catalogue.kernel()], /^\/boot\/vmlinuz-/);
}

/** From the installer's package, which unlike linux-image-686 is in an amd64 host's lists. */
export function kernel32(): Promise<string> {
  const name = "debian-installer-12-netboot-i386";
  return fetchKernel(name, (catalogue) => [catalogue.get(name)], /\/text\/debian-installer\/i386\/linux$/);
}
