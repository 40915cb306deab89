/** One item of a guest's file system. `mode` holds the permission bits alone. */
export type GuestEntry =
  | { type: "file"; path: string; data: Uint8Array | string; mode?: number }
  | { type: "directory"; path: string; mode?: number }
  | { type: "symlink"; path: string; target: string };
