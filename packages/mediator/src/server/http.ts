import { createServer, type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { DOMAIN_NAME_RULE, isDomainName, webSocketChannel } from "@simlab/wire";
import type { WebSocket } from "ws";
import { Limits } from "../limits.ts";
import { allowsHost, allowsOrigin, tokenFault } from "./access.ts";
import { LONGEST_FOREIGN_MESSAGE, servePlainWebSocket } from "./foreign.ts";
import type { Visit } from "./gate.ts";
import { formatMetrics, type MediatorStatus } from "./metrics.ts";
import { NativeConnection, type NativeContext } from "./native.ts";

const Status = { ok: 200, badRequest: 400, unauthorized: 401, forbidden: 403, notFound: 404, methodNotAllowed: 405 };
const DOMAINS_ROUTE = "/domains/";
const TEXT = "text/plain; charset=utf-8";

/** `cause` labels the count of refusals. */
type Denial = [status: number, cause: string, message: string];

/** The HTTP side of the listening port: `/status`, `/metrics` and both kinds of WebSocket. */
export class HttpFront {
  private readonly server = createServer();
  private readonly visits = new WeakMap<Duplex, Visit>();

  constructor(
    private readonly context: NativeContext,
    private readonly status: () => MediatorStatus,
  ) {
    this.server.on("request", (request, response) => this.respond(request, response));
    this.server.on("upgrade", (request, socket, head) =>
      this.upgrade(request, socket, head).catch((error: unknown) => {
        context.mediator.log.error({ err: error }, "a fault in the mediator ended a connection");
        socket.destroy();
      }),
    );
    this.server.on("clientError", (error: NodeJS.ErrnoException, socket) => {
      if (error.code?.startsWith("HPE_"))
        this.deny(socket, [Status.badRequest, "protocol", "this is neither HTTP nor simlab's link protocol"]);
      else socket.destroy();
    });
  }

  serve(socket: Socket, visit: Visit): void {
    this.visits.set(socket, visit);
    this.server.emit("connection", socket);
    socket.resume();
  }

  private respond(request: IncomingMessage, response: ServerResponse): void {
    const reply = (status: number, type: string, body: string): void => {
      response
        .writeHead(status, { "content-type": type, "x-content-type-options": "nosniff", connection: "close" })
        .end(body);
    };
    const denial = this.screen(request) ?? this.authenticate(request);
    const path = urlOf(request)?.pathname;
    if (denial) {
      this.visits.get(request.socket)?.refused(denial[1], denial[2]);
      if (denial[0] === Status.unauthorized) response.setHeader("www-authenticate", "Bearer");
      reply(denial[0], TEXT, `${denial[2]}\n`);
    } else if (path !== "/status" && path !== "/metrics") {
      reply(
        Status.notFound,
        TEXT,
        "This is simlab-mediator. It has /status, /metrics, and WebSockets at / and /domains/NAME.\n",
      );
    } else if (request.method !== "GET" && request.method !== "HEAD") {
      reply(Status.methodNotAllowed, TEXT, "Use GET.\n");
    } else if (path === "/status") {
      reply(Status.ok, "application/json", `${JSON.stringify(this.status(), undefined, 2)}\n`);
    } else {
      reply(Status.ok, `${TEXT}; version=0.0.4`, formatMetrics(this.status()));
    }
  }

  private async upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    const visit = this.visits.get(socket);
    const path = urlOf(request)?.pathname ?? "";
    const domain = path.slice(DOMAINS_ROUTE.length);
    // A native client gives its token in its hello.
    const denial =
      this.screen(request) ?? (path === "/" ? undefined : (this.authenticate(request) ?? routeFault(path, domain)));
    if (denial || !visit) {
      this.deny(socket, denial ?? [Status.badRequest, "protocol", "unknown connection"]);
      return;
    }
    // Loaded only now: most labs have no WebSocket client, and every lab waits for its mediator to start.
    const { WebSocketServer } = await import("ws");
    const options = { noServer: true, clientTracking: false, autoPong: false, maxPayload: LONGEST_FOREIGN_MESSAGE };
    new WebSocketServer(options).handleUpgrade(request, socket, head, (webSocket: WebSocket) => {
      webSocket.on("error", (error) => visit.refused("protocol", error.message));
      webSocket.on("ping", (data) => webSocket.bufferedAmount < Limits.clientBacklogBytes && webSocket.pong(data));
      if (path === "/") new NativeConnection(webSocketChannel(webSocket), visit, this.context);
      else servePlainWebSocket(this.context.mediator, webSocket, visit, domain);
    });
  }

  private screen({ headers }: IncomingMessage): Denial | undefined {
    const { access } = this.context;
    if (!allowsOrigin(access, headers.origin)) {
      return [Status.forbidden, "origin", `pages from ${headers.origin} may not connect; see --allow-origin`];
    }
    if (allowsHost(access, headers.host)) return undefined;
    return [Status.forbidden, "origin", "a mediator without a token answers only to localhost and loopback addresses"];
  }

  private authenticate(request: IncomingMessage): Denial | undefined {
    const bearer = /^Bearer (.+)$/i.exec(request.headers.authorization ?? "")?.[1];
    const fault = tokenFault(this.context.access, bearer ?? urlOf(request)?.searchParams.get("token") ?? undefined);
    return fault
      ? [Status.unauthorized, "token", 'this needs the right token, as "Authorization: Bearer TOKEN" or ?token=TOKEN']
      : undefined;
  }

  private deny(socket: Duplex, [status, cause, message]: Denial): void {
    this.visits.get(socket)?.refused(cause, message);
    if (!socket.writable) return;
    socket.end(
      `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\ncontent-type: ${TEXT}\r\n\r\n${message}\n`,
      () => socket.destroy(),
    );
  }
}

function urlOf({ url = "" }: IncomingMessage): URL | undefined {
  return URL.canParse(url, "http://localhost") ? new URL(url, "http://localhost") : undefined;
}

function routeFault(path: string, domain: string): Denial | undefined {
  if (!path.startsWith(DOMAINS_ROUTE)) return [Status.notFound, "invalid", "WebSockets are at / and at /domains/NAME"];
  const valid = domain === "" || domain.split("/").every(isDomainName);
  return valid ? undefined : [Status.badRequest, "invalid", `a domain's name is ${DOMAIN_NAME_RULE}`];
}
