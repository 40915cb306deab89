import { posix } from "node:path";
import type { GuestEntry } from "../image/cpio.ts";

/** Beyond this, the agent's serial line would take longer than a boot. */
export const MOST_LATE_BYTES = 256 * 1024;

/** What the built-in image runs or reads before its agent is ready. */
const BOOT_PATHS =
  /^\/(init|etc\/(inittab|profile)|root\/\.profile|bin\/(busybox|a?sh)|sbin\/simlab-.*|lib\/modules\/.*\/e1000\.ko)$/;

/** Whether these files could make the built-in image boot in another way, and so must be there from the start. */
export const altersBoot = (entries: readonly GuestEntry[]): boolean =>
  entries.some(({ path }) => BOOT_PATHS.test(posix.resolve("/", path)));

/** Unpacks the archive that the agent has stored, as the kernel would have. */
export const UNPACK_LATE_FILES =
  "(cd / && busybox cpio -idmu </run/simlab/stored 2>&1 && busybox rm /run/simlab/stored)";
