// What one client can cost. docs/mediator.md states these limits.

const MEBIBYTE = 1024 * 1024;

export const Limits = {
  connections: 2048,
  portsPerConnection: 64,
  domains: 1024,
  labs: 256,
  linksPerLab: 4096,
  addressesPerPort: 1024,
  addressesPerUplink: 16384,
  neighboursPerDomain: 16384,
  watchesPerLab: 2048,
  greetingSeconds: 10,
  /** How long a node may hold a time grant without any sign of life. */
  silentNodeSeconds: 60,
  /** Frames that wait for a client to read them. */
  clientBacklogBytes: 2 * MEBIBYTE,
  lockstepBacklogBytes: 256 * MEBIBYTE,
  launcherBacklogBytes: 64 * MEBIBYTE,
  /** Frames that are delayed on one link. */
  inFlightBytes: 64 * MEBIBYTE,
} as const;
