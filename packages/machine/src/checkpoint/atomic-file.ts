import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { InputError, withFileErrors } from "../input-error.ts";

const PARTIAL_NAME = /^\.simlab-[0-9a-f]{16}\.part$/;
const ABANDONED_MILLISECONDS = 3_600_000;

/** The file appears whole, or an earlier one stays as it was. If `durable`, that holds when the power fails too. */
export function replaceFile(path: string, durable: boolean, fill: (descriptor: number) => void): void {
  withFileErrors(`write ${path}`, () => {
    const existing = fs.statSync(path, { throwIfNoEntry: false });
    if (existing && !existing.isFile()) throw new InputError(`Cannot write ${path}: it is not a regular file.`);
    const target = existing ? fs.realpathSync(path) : path;
    const folder = dirname(target);
    const partial = join(folder, `.simlab-${randomBytes(8).toString("hex")}.part`);
    const descriptor = fs.openSync(partial, "wx", existing?.mode);
    try {
      fill(descriptor);
      if (durable) fs.fsyncSync(descriptor);
      fs.renameSync(partial, target);
    } finally {
      fs.closeSync(descriptor);
      fs.rmSync(partial, { force: true });
    }
    tidy(folder, durable);
  });
}

/** Makes the renaming durable, and removes what killed writers left. The file is in place even if this fails. */
function tidy(folder: string, durable: boolean): void {
  try {
    if (durable) {
      const descriptor = fs.openSync(folder, "r");
      try {
        fs.fsyncSync(descriptor);
      } finally {
        fs.closeSync(descriptor);
      }
    }
    for (const name of fs.readdirSync(folder).filter((entry) => PARTIAL_NAME.test(entry))) {
      const partial = join(folder, name);
      if (Date.now() - fs.statSync(partial).mtimeMs > ABANDONED_MILLISECONDS) fs.rmSync(partial);
    }
  } catch {}
}
