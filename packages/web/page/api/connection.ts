// The page's end of the control API. It connects again by itself, unless the lab has said that it is gone.
import { signal } from "@preact/signals";
import type { AnswerMessage, Input, Method, Output, Params, Result } from "@simlab/lab/api";
import type { PageMessage, ServerMessage } from "@simlab/web";

const RETRY_MILLISECONDS = 1000;
const FORBIDDEN = 403;

export type ConnectionState = { kind: "connecting" | "open" | "lost" } | { kind: "ended"; cause: string };
export const connection = signal<ConnectionState>({ kind: "connecting" });

/** The banner tells of this, so nothing else needs to. */
export class Disconnected extends Error {}

export interface OpenCall<Name extends Method> {
  /** Never settles if the call is cancelled. */
  readonly result: Promise<Result<Name>>;
  send(input: Input<Name>): void;
  cancel(): void;
}

const calls = new Map<number, (message: AnswerMessage | Disconnected) => void>();
let socket: WebSocket | undefined;
let lastId = 0;

function send(message: PageMessage): void {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

export function open<Name extends Method>(
  method: Name,
  params: Params<Name>,
  onOutput: (output: Output<Name>) => void = () => {},
): OpenCall<Name> {
  const id = ++lastId;
  const result = new Promise<Result<Name>>((resolve, reject) => {
    if (connection.peek().kind !== "open") return reject(new Disconnected("There is no connection."));
    calls.set(id, (message) => {
      if ("output" in message) return onOutput(message.output as Output<Name>);
      calls.delete(id);
      if (message instanceof Disconnected) reject(message);
      else if ("result" in message) resolve(message.result as Result<Name>);
      else reject(new (message.kind === "down" ? Disconnected : Error)(message.error));
    });
    send({ id, message: { method, params } });
  });
  return {
    result,
    send: (message) => calls.has(id) && send({ id, message }),
    cancel: () => calls.delete(id) && send({ id, cancel: true }),
  };
}

export const ask = <Name extends Method>(method: Name, params: Params<Name>): Promise<Result<Name>> =>
  open(method, params).result;

export function end(cause: string): void {
  connection.value = { kind: "ended", cause };
}

async function retry(): Promise<void> {
  // A browser does not say why a WebSocket was refused.
  const response = await fetch(location.href, { method: "HEAD" }).catch(() => undefined);
  if (response?.status === FORBIDDEN) end("simlab has been started anew, and has printed a new address");
  else connect();
}

export function connect(): void {
  socket = new WebSocket(`ws://${location.host}/api${location.search}`);
  socket.onopen = () => {
    connection.value = { kind: "open" };
  };
  socket.onmessage = ({ data }: MessageEvent<string>) => {
    const { id, message } = JSON.parse(data) as ServerMessage & { message: AnswerMessage };
    if ("output" in message) send({ id, read: data.length });
    if ("error" in message && message.kind === "down") end(message.error);
    calls.get(id)?.(message);
  };
  socket.onclose = () => {
    for (const take of [...calls.values()]) take(new Disconnected("The connection was lost."));
    if (connection.value.kind === "ended") return;
    connection.value = { kind: "lost" };
    setTimeout(retry, RETRY_MILLISECONDS);
  };
}

export const isOnline = (): boolean => connection.value.kind === "open";
