import type { Socket } from "node:net";
import type { Connection, TcpHandler } from "../tcp/connection.ts";

/**
 * Joins a host socket, which must allow half-open connections, to a guest's connection.
 * Data, back-pressure, the end of either direction and resets all pass through.
 */
export function relay(socket: Socket, connection: Connection): TcpHandler {
  let gathered: Uint8Array[] = [];
  const flush = (): void => {
    if (gathered.length === 0) return;
    const bytes = Buffer.concat(gathered);
    gathered = [];
    socket.write(bytes, () => connection.release(bytes.length));
  };
  socket.on("data", (data: Buffer) => connection.write(data) || socket.pause());
  const passEnd = (): void => {
    // libuv reports a reset that follows data closely as an ordinary end. Writing nothing tells the two apart.
    if (socket.writable && socket.writableLength === 0) socket.write("", (error) => error || connection.end());
    else connection.end();
  };
  // The host's side may have ended during the guest's handshake.
  if (socket.readableEnded) process.nextTick(passEnd);
  else socket.on("end", passEnd);
  socket.on("close", (failed) => failed && connection.abort());
  return {
    data(bytes) {
      // One system call serves all the segments that arrive together.
      if (gathered.push(Buffer.from(bytes)) === 1) setImmediate(flush);
    },
    end() {
      flush();
      socket.end();
    },
    drain: () => socket.resume(),
    reset() {
      flush();
      reset(socket);
    },
  };
}

export function reset(socket: Socket): void {
  // Node cannot reset a socket that is still connecting, or whose shutdown is under way.
  if (socket.connecting || socket.destroyed || (socket.writableEnded && !socket.writableFinished)) socket.destroy();
  else socket.resetAndDestroy();
}

/** The host sockets of one gateway. One outlives its connection while the host is slow to take the last data. */
export class HostSockets {
  private readonly sockets = new Set<Socket>();

  get count(): number {
    return this.sockets.size;
  }

  add(socket: Socket): void {
    this.sockets.add(socket);
    // An error also closes the socket, and is acted on there.
    socket.on("error", () => socket.destroy()).on("close", () => this.sockets.delete(socket));
  }

  close(): void {
    for (const socket of this.sockets) socket.destroy();
  }
}
