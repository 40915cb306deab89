import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { cached, chooseSource, type ImageOptions, unpackPackages } from "@simlab/debian";
import { cpioArchive } from "./cpio.ts";

/** Part of the cache's keys: raise it when the same packages should give other files. */
const RECIPE_VERSION = 1;

/** A guest's files live in its RAM. */
export const READING_MATTER = /^\/usr\/share\/(bug|doc|doc-base|info|lintian|locale|man)(\/|$)/;

/** These serve only installation scripts, and would bring tens of megabytes with them. */
const INSTALLERS =
  "adduser debconf debconf-2.0 dpkg init-system-helpers install-info passwd systemd systemd-sysusers ucf".split(" ");

/** A cpio archive of Debian packages and their dependencies, merely unpacked, to append to any initrd. */
export async function packagesArchive(names: readonly string[], options: ImageOptions = {}): Promise<Buffer> {
  const source = chooseSource(options);
  // The shell of the static BusyBox prefers its own commands to anything in PATH. The dynamic one does not.
  const wanted = [...new Set([...names, "busybox"])].sort();
  const folder = await cached("packages", [RECIPE_VERSION, source.identity, wanted], async () => {
    const entries = await unpackPackages(
      source,
      {
        choose: (catalogue) => catalogue.withDependencies(wanted, INSTALLERS),
        isWanted: (path) => !READING_MATTER.test(path),
      },
      options.progress ?? (() => {}),
    );
    return { archive: cpioArchive(entries) };
  });
  return readFile(join(folder, "archive"));
}
