/** A user's and a group's number. */
export type Owner = readonly [user: number, group: number];

/** One item of a guest's file system. `mode` holds the permission bits alone. Without `owner` it is root's. */
export type GuestEntry =
  | { type: "file"; path: string; data: Uint8Array | string; mode?: number; owner?: Owner }
  | { type: "directory"; path: string; mode?: number; owner?: Owner }
  | { type: "symlink"; path: string; target: string };
