import { constants, mkdirSync, openSync, statSync } from "node:fs";
import { Socket } from "node:net";
import { join } from "node:path";
import { InputError, withFileErrors } from "@simlab/machine";

const OWNER_ONLY = { folder: 0o700, pipe: "600" } as const;

/** Opened both ways, so that neither waits for the other side, nor ends when that goes away. */
async function openPipe(path: string, readable: boolean): Promise<Socket> {
  const { spawnSync } = await import("node:child_process");
  return withFileErrors(`open the pipe ${path}`, () => {
    if (!statSync(path, { throwIfNoEntry: false })) {
      const { status, stderr, error } = spawnSync("mkfifo", ["-m", OWNER_ONLY.pipe, "--", path], { encoding: "utf8" });
      if (status !== 0) throw new InputError(`Cannot make the pipe ${path}: ${error?.message ?? stderr.trim()}.`);
    }
    if (!statSync(path).isFIFO())
      throw new InputError(`Cannot open the pipe ${path}: another kind of file has its name.`);
    return new Socket({ fd: openSync(path, constants.O_RDWR | constants.O_NONBLOCK), readable, writable: !readable });
  });
}

/** The two pipes of a serial port, under the names that SimNow gives them. */
export async function openPipes(folder: string): Promise<{ toGuest: Socket; fromGuest: Socket }> {
  withFileErrors(`make the folder ${folder}`, () => mkdirSync(folder, { recursive: true, mode: OWNER_ONLY.folder }));
  const toGuest = await openPipe(join(folder, "simnow_in"), true);
  try {
    return { toGuest, fromGuest: await openPipe(join(folder, "simnow_out"), false) };
  } catch (error) {
    toGuest.destroy();
    throw error;
  }
}
