import { captureFiles, filters } from "./captures.ts";
import { frameViews, switching } from "./frames.ts";
import { dhcp, dns, offloads, tcp, tftp } from "./gateway.ts";
import { connectStrings, launcherLink, nodeLink } from "./link.ts";
import type { FuzzTarget } from "./target.ts";

/** Every parser of outside input has a row here. `npm run fuzz` and the tests both run them all. */
export const TARGETS: Record<string, FuzzTarget> = {
  capture: captureFiles,
  "connect-string": connectStrings,
  dhcp,
  dns,
  filter: filters,
  frame: frameViews,
  "launcher-link": launcherLink,
  "node-link": nodeLink,
  offload: offloads,
  switch: switching,
  tcp,
  tftp,
};
