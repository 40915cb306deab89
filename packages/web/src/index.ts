// The server of the page. It knows nothing of labs: it carries the calls of whichever control API it is given.
export { type ListenAddress, parseListenAddress } from "./access.ts";
export type { CallPeer, OpenSession, PageMessage, ServerMessage } from "./connection.ts";
export { serveWeb, WebError, type WebServer } from "./server.ts";
