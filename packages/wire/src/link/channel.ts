import { readFileSync } from "node:fs";
import { connect, isIP, type Socket } from "node:net";
import type { WebSocket } from "ws";
import { formatAddress, type MediatorAddress } from "./address.ts";
import type { ByteSink } from "./outbox.ts";
import { MAX_BODY_LENGTH } from "./protocol.ts";

const CLOSE_GRACE_MILLISECONDS = 2000;
export const KEEP_ALIVE_MILLISECONDS = 30_000;
const DIAL_MILLISECONDS = 10_000;
const READ_BUFFER_BYTES = 512 * 1024;

/** A byte stream over TCP, TLS, a pipe or a WebSocket. */
export interface Channel {
  readonly write: ByteSink;
  /** Call it once. `onData` must copy what it keeps. `onClose` comes exactly once, however the stream ends. */
  listen(onData: (bytes: Uint8Array) => void, onClose: (error?: Error) => void): void;
  /** Closes after what was written, or soon in any case. */
  end(): void;
  destroy(): void;
}

/** A plain view of a Buffer, so that the code that reads it sees one kind of array only. */
const plain = (data: Uint8Array): Uint8Array => new Uint8Array(data.buffer, data.byteOffset, data.length);

function listenTo(source: Socket | WebSocket, event: "data" | "message"): Channel["listen"] {
  let failure: Error | undefined;
  source.on("error", (error: Error) => {
    failure = error;
  });
  return (onData, onClose) => {
    source.on(event, (data: Uint8Array) => onData(plain(data)));
    source.once("close", () => onClose(failure));
    source.resume();
  };
}

export function socketChannel(socket: Socket): Channel {
  socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MILLISECONDS);
  return {
    write: (bytes, done) => void socket.write(bytes, done),
    listen: listenTo(socket, "data"),
    end() {
      socket.end();
      setTimeout(() => socket.destroy(), CLOSE_GRACE_MILLISECONDS).unref();
    },
    destroy: () => void socket.destroy(),
  };
}

export function webSocketChannel(socket: WebSocket): Channel {
  return {
    write(bytes, done) {
      for (let start = 0; start < bytes.length; start += MAX_BODY_LENGTH) {
        const end = start + MAX_BODY_LENGTH;
        socket.send(bytes.subarray(start, end), end >= bytes.length ? done : undefined);
      }
    },
    listen: listenTo(socket, "message"),
    end() {
      socket.close();
      setTimeout(() => socket.terminate(), CLOSE_GRACE_MILLISECONDS).unref();
    },
    destroy: () => socket.terminate(),
  };
}

/** The certificates to trust in place of the public authorities, for a mediator with a certificate of its own. */
function authority(): Buffer | undefined {
  const file = process.env.SIMLAB_CA_FILE;
  return file ? readFileSync(file) : undefined;
}

/** Opens a stream to a mediator. TLS and `ws` are loaded only if the address needs them. */
export async function dial(address: MediatorAddress, signal?: AbortSignal): Promise<Channel> {
  const { scheme, host, port } = address;
  if (scheme === "ws" || scheme === "wss") {
    const { WebSocket } = await import("ws");
    const socket = new WebSocket(formatAddress(address), {
      perMessageDeflate: false,
      ca: scheme === "wss" ? authority() : undefined,
    });
    return opened(socket, "open", webSocketChannel(socket), signal);
  }
  if (scheme === "tls") {
    const tls = await import("node:tls");
    const socket = tls.connect({ host, port, ca: authority(), servername: isIP(host) ? undefined : host });
    return opened(socket, "secureConnect", socketChannel(socket), signal);
  }
  return dialPlain(host, port, signal);
}

/** Reads into one large buffer again and again, where a stream would allocate 64 KiB for every read. */
function dialPlain(host: string, port: number, signal?: AbortSignal): Promise<Channel> {
  const buffer = new Uint8Array(READ_BUFFER_BYTES);
  const callback = (length: number): boolean => {
    socket.emit("data", buffer.subarray(0, length));
    return true;
  };
  const socket = connect({ host, port, onread: { buffer, callback } }).pause();
  return opened(socket, "connect", socketChannel(socket), signal);
}

function opened(socket: Socket | WebSocket, event: string, channel: Channel, signal?: AbortSignal): Promise<Channel> {
  return new Promise((resolve, reject) => {
    const settle = (error?: NodeJS.ErrnoException): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
      socket.off("error", settle);
      if (!error) {
        resolve(channel);
        return;
      }
      channel.destroy();
      reject(new Error(error.code === "ECONNREFUSED" ? "nothing listens there" : error.message || error.code));
    };
    const abort = (): void => settle(new Error("the attempt was given up"));
    const timer = setTimeout(() => settle(new Error("no answer")), DIAL_MILLISECONDS);
    socket.on("error", settle);
    socket.once(event, () => settle());
    signal?.addEventListener("abort", abort);
    if (signal?.aborted) abort();
  });
}
