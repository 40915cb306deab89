import { frameViews, switching } from "./frames.ts";
import { connectStrings, launcherLink, nodeLink } from "./link.ts";
import type { FuzzTarget } from "./target.ts";

/** Every parser of outside input has a row here. `npm run fuzz` and the tests both run them all. */
export const TARGETS: Record<string, FuzzTarget> = {
  "connect-string": connectStrings,
  frame: frameViews,
  "launcher-link": launcherLink,
  "node-link": nodeLink,
  switch: switching,
};
