import type { Socket } from "node:net";
import type { Logger } from "pino";
import { Counts } from "../counts.ts";
import { Limits } from "../limits.ts";

/** One accepted connection, whatever it turns out to speak. */
export interface Visit {
  /** Its address and port. */
  readonly peer: string;
  /** It has said who it is and was let in, so it may stay. */
  admitted(): void;
  /** Counts and logs why it is being turned away. */
  refused(cause: string, detail: string): void;
}

/** Counts the connections of all listeners, and ends those that never get to the point. */
export class Gate {
  readonly refusals = new Counts();
  private readonly sockets = new Set<Socket>();
  /** Those not admitted yet, oldest first, each with the function that throws it out. */
  private readonly strangers = new Map<Socket, () => void>();

  constructor(
    private readonly log: Logger,
    private readonly limits: { connections: number; greetingSeconds: number } = Limits,
  ) {}

  get connections(): number {
    return this.sockets.size;
  }

  /** Undefined if there is no room, and then the socket is closed. */
  enter(socket: Socket): Visit | undefined {
    const peer = `${socket.remoteAddress}:${socket.remotePort}`;
    let counted = false;
    const refused = (cause: string, detail: string): void => {
      if (counted) return;
      counted = true;
      this.refusals.add(cause);
      this.log.warn({ peer, cause }, `turned a client away: ${detail}`);
    };
    // Every error is followed by "close", where each protocol tidies up.
    socket.on("error", () => {});
    // Silent connections must not be able to keep real clients out.
    if (this.sockets.size >= this.limits.connections) this.strangers.values().next().value?.();
    if (this.sockets.size >= this.limits.connections) {
      refused("limit", `the limit of ${this.limits.connections} connections is reached`);
      socket.destroy();
      return undefined;
    }
    const admitted = (): void => {
      clearTimeout(deadline);
      this.strangers.delete(socket);
    };
    const forget = (): void => {
      admitted();
      this.sockets.delete(socket);
    };
    const expel = (): void => {
      refused("stalled", "it did not finish its greeting in time");
      forget();
      socket.destroy();
    };
    const deadline = setTimeout(expel, this.limits.greetingSeconds * 1000);
    this.sockets.add(socket);
    this.strangers.set(socket, expel);
    socket.once("close", forget);
    return { peer, admitted, refused };
  }

  closeAll(): void {
    for (const socket of this.sockets) socket.destroy();
  }
}
