/** Where `--serial` sends COM1. */
import { once } from "node:events";
import { closeSync, openSync, writeFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import type { Readable } from "node:stream";
import { InputError, withFileErrors } from "@simlab/machine";
import { openPipes } from "./named-pipes.ts";

export type ConsoleTarget =
  | { readonly kind: "stdio" | "none" }
  | { readonly kind: "file" | "pipe"; readonly path: string }
  | { readonly kind: "tcp"; readonly port: number };

export interface GuestInput {
  write(bytes: Uint8Array): void;
  /** Bytes that the guest has yet to take. */
  backlog(): number;
  /** The user wants to end the run. */
  quit(): void;
}

/** Takes the guest's output. */
export type ConsoleOutput = (bytes: Uint8Array) => void;

/** Ctrl-], since a terminal's Ctrl-C belongs to the guest. */
export const QUIT_KEY = 0x1d;
const INPUT_BACKLOG_BYTES = 1024 * 1024;
const BACKLOG_POLL_MILLISECONDS = 20;
const KEPT_OUTPUT_BYTES = 1024 * 1024;
const LOOPBACK = "127.0.0.1";

export function parseConsoleTarget(text: string, taker = "--serial"): ConsoleTarget {
  if (text === "stdio" || text === "none") return { kind: text };
  if (/^file:./.test(text)) return { kind: "file", path: text.slice("file:".length) };
  if (/^pipe:./.test(text)) return { kind: "pipe", path: text.slice("pipe:".length) };
  const port = Number(/^tcp:(\d+)$/.exec(text)?.[1]);
  if (port >= 1 && port <= 0xffff) return { kind: "tcp", port };
  throw new InputError(`${taker} takes stdio, file:PATH, tcp:PORT, pipe:FOLDER or none, not "${text}".`);
}

export function describeConsole(target: ConsoleTarget): string {
  if (target.kind === "tcp") return `tcp:${target.port}`;
  return "path" in target ? `${target.kind}:${target.path}` : target.kind;
}

export function isInteractive({ kind }: ConsoleTarget): boolean {
  return kind === "tcp" || kind === "pipe" || (kind === "stdio" && process.stdin.isTTY === true);
}

/** `closing` ends any but stdio. */
export async function openConsole(
  target: ConsoleTarget,
  input: GuestInput,
  closing?: AbortSignal,
): Promise<ConsoleOutput> {
  if (target.kind === "tcp") return openServer(target.port, input, closing);
  if (target.kind === "pipe") return connectPipes(target.path, input, closing);
  if (target.kind === "file") {
    const action = `write the console to ${target.path}`;
    const descriptor = withFileErrors(action, () => openSync(target.path, "w"));
    closing?.addEventListener("abort", () => closeSync(descriptor));
    return (bytes) => withFileErrors(action, () => writeFileSync(descriptor, bytes));
  }
  return target.kind === "stdio" ? openStdio(input) : () => {};
}

function forward(source: Readable, input: GuestInput): void {
  const regulate = (): void => {
    if (input.backlog() < INPUT_BACKLOG_BYTES) {
      source.resume();
    } else if (!source.destroyed) {
      source.pause();
      setTimeout(regulate, BACKLOG_POLL_MILLISECONDS);
    }
  };
  // Input that breaks off has ended, which the guest has no way to be told.
  source.on("error", () => {});
  source.on("data", (bytes: Buffer) => {
    input.write(bytes);
    regulate();
  });
}

function openStdio(input: GuestInput): ConsoleOutput {
  const { stdin, stdout } = process;
  if (stdin.isTTY) {
    process.stderr.write("Press Ctrl-] to end the machine.\n");
    stdin.setRawMode(true);
    stdin.on("data", (bytes: Buffer) => bytes.includes(QUIT_KEY) && input.quit());
  }
  forward(stdin, input);
  // A reader that has seen enough, such as `head`, ends the run.
  stdout.on("error", () => input.quit());
  return (bytes) => stdout.write(bytes);
}

/** Output that nobody reads piles up only so far. */
async function connectPipes(folder: string, input: GuestInput, closing?: AbortSignal): Promise<ConsoleOutput> {
  const { toGuest, fromGuest } = await openPipes(folder);
  for (const pipe of [toGuest, fromGuest]) closing?.addEventListener("abort", () => pipe.destroy());
  forward(toGuest, input);
  return (bytes) => fromGuest.writableLength < KEPT_OUTPUT_BYTES && fromGuest.write(bytes);
}

/** The newest client has the console, and first gets the end of what nobody was there to see. */
async function openServer(port: number, input: GuestInput, closing?: AbortSignal): Promise<ConsoleOutput> {
  let client: Socket | undefined;
  const unseen: Uint8Array[] = [];
  let unseenBytes = 0;
  const server = createServer({ noDelay: true }, (socket) => {
    client?.destroy();
    client = socket;
    socket.write(Buffer.concat(unseen.splice(0)));
    unseenBytes = 0;
    forward(socket, input);
  });
  await once(server.listen(port, LOOPBACK), "listening").catch((error: NodeJS.ErrnoException) => {
    throw new InputError(
      `Cannot serve the console on ${LOOPBACK}:${port}: ${error.code === "EADDRINUSE" ? "the port is in use" : error.message}.`,
    );
  });
  closing?.addEventListener("abort", () => {
    server.close();
    client?.destroySoon();
  });
  return (bytes) => {
    if (client && client.writableLength > KEPT_OUTPUT_BYTES) client.destroy();
    if (client?.writable) {
      client.write(bytes);
      return;
    }
    unseen.push(bytes);
    unseenBytes += bytes.length;
    while (unseenBytes > KEPT_OUTPUT_BYTES) unseenBytes -= unseen.shift()?.length ?? 0;
  };
}
