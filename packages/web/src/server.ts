import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { hostname } from "node:os";
import { join } from "node:path";
import { type AccessRules, isLoopback, type ListenAddress, refusal } from "./access.ts";
import { type CallPeer, Connection, type OpenSession } from "./connection.ts";

const TOKEN_BYTES = 24;
const MOST_TABS = 32;
const LONGEST_MESSAGE = 1 << 20;
const CHECK_MILLISECONDS = 20_000;
const FAREWELL_MILLISECONDS = 2000;
const FILES = new Map([
  ["/", { name: "index.html", type: "text/html" }],
  ["/page.js", { name: "page.js", type: "text/javascript" }],
  ["/page.css", { name: "page.css", type: "text/css" }],
]);
/** The terminal writes style sheets of its own. Nothing else is inline, and nothing comes from elsewhere. */
const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cache-control": "no-store",
};
const CAUSES: Record<string, string> = {
  EADDRINUSE: "the port is in use",
  EACCES: "the port needs privileges",
  EADDRNOTAVAIL: "this host does not have that address",
};

/** The address cannot be listened on. */
export class WebError extends Error {}

export interface WebOptions {
  address: ListenAddress;
  /** The built page. */
  folder: string;
  /** Serves one call. */
  open(peer: CallPeer): OpenSession;
}

export interface WebServer {
  /** With the token. */
  readonly url: string;
  /** For the user, if the server is open to the network. */
  readonly warning: string | undefined;
  /** Every call fails with this cause. */
  close(cause: Error): Promise<void>;
}

const withBrackets = (host: string): string => (host.includes(":") ? `[${host}]` : host);

function examine(rules: AccessRules, { url = "", headers }: IncomingMessage): { path: string; refused?: string } {
  const [path, query] = url.split("?");
  const token = new URLSearchParams(query).get("token");
  return { path, refused: refusal(rules, { host: headers.host, origin: headers.origin, token }) };
}

async function answer(rules: AccessRules, folder: string, request: IncomingMessage, response: ServerResponse) {
  const reply = (status: number, body: string, type = "text/plain"): void =>
    void response.writeHead(status, { ...HEADERS, "content-type": `${type}; charset=utf-8` }).end(body);
  const { path, refused } = examine(rules, request);
  if (refused) return reply(403, `${refused}\n`);
  const file = FILES.get(path);
  if (!file) return reply(404, "There is no such page.\n");
  if (request.method !== "GET" && request.method !== "HEAD") return reply(405, "This page can only be read.\n");
  const text = await readFile(join(folder, file.name), "utf8").catch(() => undefined);
  if (text === undefined) return reply(500, `${file.name} is missing. Build or install simlab again.\n`);
  reply(200, path === "/" ? text.replaceAll("$TOKEN", rules.token) : text, file.type);
}

/** The libraries load here, so that a program which serves no page never pays for them. */
export async function serveWeb({ address: { host, port }, folder, open }: WebOptions): Promise<WebServer> {
  const [{ createServer }, { WebSocketServer }] = await Promise.all([import("node:http"), import("ws")]);
  const rules = { token: randomBytes(TOKEN_BYTES).toString("hex"), host, hostname: hostname() };
  const sockets = new WebSocketServer({ noServer: true, maxPayload: LONGEST_MESSAGE });
  const connections = new Set<Connection>();
  const server = createServer((request, response) => void answer(rules, folder, request, response));
  server.on("upgrade", (request, socket, head) => {
    const { path, refused } = examine(rules, request);
    const status = refused || path !== "/api" ? "403 Forbidden" : connections.size >= MOST_TABS && "503 Busy";
    socket.on("error", () => {});
    if (status) return socket.end(`HTTP/1.1 ${status}\r\nConnection: close\r\n\r\n`, () => socket.destroy());
    sockets.handleUpgrade(request, socket, head, (opened) => {
      const connection = new Connection(opened, open);
      connections.add(connection);
      opened.on("close", () => connections.delete(connection));
    });
  });
  await once(server.listen(port, host), "listening").catch((error: NodeJS.ErrnoException) => {
    const cause = CAUSES[error.code ?? ""] ?? error.message;
    throw new WebError(`cannot serve the page on ${withBrackets(host)}:${port}: ${cause}`);
  });
  const checks = setInterval(() => {
    for (const connection of connections) connection.check();
  }, CHECK_MILLISECONDS);
  const shownHost = host === "0.0.0.0" || host === "::" ? rules.hostname : withBrackets(host);
  return {
    url: `http://${shownHost}:${(server.address() as AddressInfo).port}/?token=${rules.token}`,
    warning: isLoopback(host)
      ? undefined
      : "the page is served without encryption, and whoever sees its token can run commands as you",
    async close(cause) {
      clearInterval(checks);
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      for (const connection of connections) connection.close(cause);
      const impatience = setTimeout(() => {
        for (const socket of sockets.clients) socket.terminate();
      }, FAREWELL_MILLISECONDS);
      await closed;
      clearTimeout(impatience);
    },
  };
}
