// The control channel: one line of JSON for each message, on a Unix socket.
import { closeSync, openSync } from "node:fs";
import type { Socket } from "node:net";
import { basename, dirname } from "node:path";
import { Failure } from "../errors.ts";

/** What fits `sun_path` on every Unix. */
const LONGEST_ADDRESS = 103;
const LONGEST_LINE = 64 << 20;

/** An address for the socket at `path`, valid until `release`. Linux can name a long folder by a descriptor. */
export function socketAddress(path: string): { address: string; release(): void } {
  if (Buffer.byteLength(path) <= LONGEST_ADDRESS) return { address: path, release() {} };
  if (process.platform !== "linux") throw new Failure(`${path} is too long for a socket. Set a shorter SIMLAB_STATE.`);
  const folder = openSync(dirname(path), "r");
  return { address: `/proc/self/fd/${folder}/${basename(path)}`, release: () => closeSync(folder) };
}

export function writeMessage(socket: Socket, message: unknown): void {
  if (socket.writable) socket.write(`${JSON.stringify(message)}\n`);
}

/** Anything but a message destroys the socket. */
export function readMessages(socket: Socket, onMessage: (message: unknown) => void): void {
  let partial = "";
  socket.setEncoding("utf8").on("data", (text: string) => {
    const lines = text.split("\n");
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? "";
    if (partial.length > LONGEST_LINE) socket.destroy(new Error("a message is too long"));
    for (const line of lines) {
      let message: unknown;
      try {
        message = JSON.parse(line);
      } catch {
        return socket.destroy(new Error("a message is not JSON"));
      }
      onMessage(message);
    }
  });
}
