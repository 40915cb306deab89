import { type Stats, statSync } from "node:fs";
import { DiskError, onHost } from "./disk-error.ts";

export function statusOf(path: string): Stats | undefined {
  return onHost(`open ${path}`, () => statSync(path, { throwIfNoEntry: false }));
}

export function refuseSameFile(source: string, target: string): void {
  const [one, other] = [statusOf(source), statusOf(target)];
  if (one && one.ino === other?.ino && one.dev === other.dev) {
    throw new DiskError(`${source} and ${target} are the same file.`);
  }
}
