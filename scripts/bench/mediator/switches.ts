import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { formatMac, LINK_MAGIC, type Mac, MessageType, Outbox } from "@simlab/wire";

const VDE_START_ATTEMPTS = 100;
const VDE_SETTLE_MILLISECONDS = 100;

export interface Plug {
  input: Readable;
  output: Writable;
}

export interface Switch {
  pid: number;
  /** A frame as it travels on a plug, either way. */
  encode(frame: Uint8Array): Uint8Array;
  plug(domain: string, mac: Mac): Promise<Plug>;
  stop(): Promise<void>;
}

async function end(child: ChildProcess): Promise<void> {
  if (child.kill()) await once(child, "exit");
}

function encoded(fill: (outbox: Outbox) => void): Uint8Array {
  let result: Uint8Array = new Uint8Array(0);
  const outbox = new Outbox((bytes) => {
    result = bytes.slice();
  });
  fill(outbox);
  outbox.flush();
  return result;
}

/** Clients use the native link over TCP. */
export async function startMediator(): Promise<Switch & { port: number }> {
  const child = spawn(process.execPath, ["dist/simlab-mediator.js", "--listen", "127.0.0.1:0"], {
    stdio: ["ignore", "ignore", "pipe"],
  });
  const [line] = await once(createInterface(child.stderr), "line");
  const { port } = JSON.parse(line) as { port: number };
  return {
    pid: child.pid ?? 0,
    port,
    encode: (frame) => encoded((outbox) => outbox.frame(0, 0, frame)),
    async plug(domain, mac) {
      const socket = connect({ host: "127.0.0.1", port, noDelay: true }).on("error", () => {});
      const hello = { version: 1, role: "node", ports: [{ domain, mac: formatMac(mac) }] };
      socket.write(Buffer.concat([LINK_MAGIC, encoded((outbox) => outbox.json(MessageType.hello, hello))]));
      await once(socket, "data");
      return { input: socket, output: socket };
    },
    stop: () => end(child),
  };
}

/** Clients are vde_plug processes, which frame with a 2-byte length. It has one domain. */
export async function startVde(): Promise<Switch> {
  const folder = mkdtempSync(join(tmpdir(), "simlab-vde-"));
  const sockets = join(folder, "switch");
  // It runs until its standard input closes.
  const child = spawn("vde_switch", ["--sock", sockets], { stdio: ["pipe", "ignore", "ignore"] });
  for (let attempt = 0; attempt < VDE_START_ATTEMPTS && !existsSync(join(sockets, "ctl")); attempt++)
    await sleep(VDE_SETTLE_MILLISECONDS);
  const plugs: ChildProcess[] = [];
  return {
    pid: child.pid ?? 0,
    encode: (frame) => Buffer.concat([Uint8Array.of(frame.length >> 8, frame.length), frame]),
    async plug() {
      const plug = spawn("vde_plug", [sockets], { stdio: ["pipe", "pipe", "ignore"] });
      plugs.push(plug);
      await sleep(VDE_SETTLE_MILLISECONDS);
      return { input: plug.stdout, output: plug.stdin.on("error", () => {}) };
    },
    async stop() {
      for (const running of [...plugs, child]) await end(running);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
