import { once } from "node:events";
import { chmodSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { REQUESTS } from "./api.ts";
import { CallSession, type Handlers, type Peer } from "./call.ts";
import { readMessages, socketAddress, writeMessage } from "./socket.ts";

const OWNER_ONLY = 0o600;
const FAREWELL_MILLISECONDS = 2000;

function peerOn(socket: Socket): Peer {
  return {
    send: (message) => writeMessage(socket, message),
    get backlog() {
      return socket.writableLength;
    },
    whenCaughtUp: (then) => (socket.writableNeedDrain ? socket.once("drain", then) : then()),
    end: () => socket.end(),
  };
}

/** Serves the API at `path`, whose folder must be its owner's alone. The result ends it, and all calls. */
export async function serveControl(path: string, handlers: Handlers): Promise<(cause: Error) => Promise<void>> {
  const sessions = new Map<Socket, CallSession>();
  const server = createServer((socket) => {
    const session = new CallSession(REQUESTS, handlers, peerOn(socket));
    sessions.set(socket, session);
    readMessages(socket, (message) => session.receive(message));
    // Whatever went wrong, `close` follows.
    socket.on("error", () => {});
    socket.on("close", () => {
      sessions.delete(socket);
      session.closed();
    });
  });
  const { address, release } = socketAddress(path);
  await once(server.listen(address), "listening");
  chmodSync(path, OWNER_ONLY);

  return async (cause) => {
    const closed = once(server.close(), "close");
    for (const session of sessions.values()) session.fail(cause);
    const impatience = setTimeout(() => {
      for (const socket of sessions.keys()) socket.destroy();
    }, FAREWELL_MILLISECONDS);
    await closed;
    clearTimeout(impatience);
    release();
  };
}
