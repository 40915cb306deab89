import { aptSource, hostAptIsUsable } from "./apt-source.ts";
import { folderSource } from "./folder-source.ts";
import { DEFAULT_MIRROR, mirrorSource } from "./mirror-source.ts";
import type { PackageSource } from "./source.ts";

export interface ImageOptions {
  /** A folder of .deb files. Default: $SIMLAB_DEBS. */
  debs?: string;
  /** A Debian mirror's HTTPS address. Default: $SIMLAB_MIRROR. */
  mirror?: string;
  /** Hears of each slow stage. Nothing is said when the cache has everything. */
  progress?: (message: string) => void;
}

export function chooseSource({ debs, mirror }: ImageOptions): PackageSource {
  const { SIMLAB_DEBS, SIMLAB_MIRROR } = process.env;
  if (debs) return folderSource(debs);
  if (mirror) return mirrorSource(mirror);
  if (SIMLAB_DEBS) return folderSource(SIMLAB_DEBS);
  if (SIMLAB_MIRROR) return mirrorSource(SIMLAB_MIRROR);
  return hostAptIsUsable() ? aptSource : mirrorSource(DEFAULT_MIRROR);
}
