import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { type SecureContext, TLSSocket } from "node:tls";
import { type Channel, KEEP_ALIVE_MILLISECONDS, LINK_MAGIC, socketChannel } from "@simlab/wire";
import { Limits } from "../limits.ts";
import type { Mediator } from "../mediator.ts";
import type { AccessRules } from "./access.ts";
import { serveRaw } from "./foreign.ts";
import { Gate, type Visit } from "./gate.ts";
import { HttpFront } from "./http.ts";
import type { MediatorStatus } from "./metrics.ts";
import { NativeConnection, type NativeContext } from "./native.ts";

const TLS_HANDSHAKE_RECORD = 0x16;
const LISTEN_FAULTS: Record<string, string> = {
  EADDRINUSE: "the port is in use",
  EADDRNOTAVAIL: "this host has no such address",
  EACCES: "permission denied",
};

export interface ListenAddress {
  host: string;
  /** 0: any free port. */
  port: number;
}

export interface ServerOptions extends AccessRules {
  /** With it, the listening port takes TLS only. */
  tls?: SecureContext;
  limits?: { connections: number; greetingSeconds: number };
}

/** The mediator's listening ports. The first byte of a connection tells which protocol it speaks. */
export class MediatorServer {
  private readonly gate: Gate;
  private readonly context: NativeContext;
  private readonly http: HttpFront;
  private readonly listeners: Server[] = [];
  private held: (() => void)[] | undefined;

  constructor(
    private readonly mediator: Mediator,
    private readonly options: ServerOptions = {},
  ) {
    this.gate = new Gate(mediator.log, options.limits);
    this.context = { mediator, access: options, port: 0 };
    this.http = new HttpFront(this.context, () => this.status());
  }

  /** Leaves new connections waiting until the function that it returns is called. */
  holdClients(): () => void {
    const held: (() => void)[] = [];
    this.held = held;
    return () => {
      this.held = undefined;
      for (const serve of held) serve();
    };
  }

  /** Returns the port. */
  async listen(address: ListenAddress): Promise<number> {
    this.context.port = await this.open(address, (socket, visit) => this.secure(socket, visit));
    return this.context.port;
  }

  listenRaw(domain: string, address: ListenAddress): Promise<number> {
    return this.open(address, (socket, visit) => serveRaw(this.mediator, socketChannel(socket), visit, domain));
  }

  /** Serves the launcher that started this process. Resolves when it has gone and its lab is closed. */
  serveOwner(channel: Channel): Promise<void> {
    const visit = { peer: "launcher", admitted() {}, refused() {} };
    return new Promise((onOwnerGone) => {
      new NativeConnection(channel, visit, { ...this.context, access: {}, onOwnerGone });
    });
  }

  status(): MediatorStatus {
    return {
      uptimeSeconds: Math.floor(process.uptime()),
      connections: this.gate.connections,
      drops: this.mediator.drops.toJSON(),
      refusals: this.gate.refusals.toJSON(),
      domains: this.mediator.domains(),
    };
  }

  /** Stops the mediator too, and resolves when its captures are complete. */
  async close(): Promise<void> {
    for (const listener of this.listeners.splice(0)) listener.close();
    await this.mediator.close();
    this.gate.closeAll();
  }

  private open({ host, port }: ListenAddress, serve: (socket: Socket, visit: Visit) => void): Promise<number> {
    const listener = createServer(
      { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MILLISECONDS },
      (socket) => {
        const visit = this.gate.enter(socket);
        if (visit && this.held) this.held.push(() => socket.destroyed || serve(socket, visit));
        else if (visit) serve(socket, visit);
      },
    );
    this.listeners.push(listener);
    return new Promise((resolve, reject) => {
      listener.on("error", (error: NodeJS.ErrnoException) => {
        if (listener.listening) this.mediator.log.error(`cannot accept a connection: ${error.message}`);
        else reject(new Error(`cannot listen on ${host}:${port}: ${LISTEN_FAULTS[error.code ?? ""] ?? error.message}`));
      });
      listener.listen({ host, port, backlog: Limits.connections }, () =>
        resolve((listener.address() as AddressInfo).port),
      );
    });
  }

  private secure(socket: Socket, visit: Visit): void {
    const { tls } = this.options;
    peek(socket, (first) => {
      if (tls && first === TLS_HANDSHAKE_RECORD) {
        const secured = new TLSSocket(socket, { isServer: true, secureContext: tls });
        secured.on("error", () => socket.destroy());
        peek(secured, (inner) => this.dispatch(secured, inner, visit));
      } else if (tls) {
        const message = "this mediator takes only TLS: use tls://, wss:// or https://";
        visit.refused("tls", message);
        if (first === LINK_MAGIC[0])
          new NativeConnection(socketChannel(socket), visit, this.context).dismiss("invalid", message);
        else socket.end(`HTTP/1.1 400 Bad Request\r\nconnection: close\r\n\r\n${message}\n`).resume();
      } else {
        this.dispatch(socket, first, visit);
      }
    });
  }

  private dispatch(socket: Socket, first: number, visit: Visit): void {
    if (first === LINK_MAGIC[0]) new NativeConnection(socketChannel(socket), visit, this.context);
    else this.http.serve(socket, visit);
  }
}

/** Calls back with the first byte, which stays in the paused socket. */
function peek(socket: Socket, then: (first: number) => void): void {
  socket.once("data", (data: Buffer) => {
    socket.pause().unshift(data);
    then(data[0]);
  });
}
