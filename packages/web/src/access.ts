// Who may come in. These rules are pure, and the server applies them to every request.
import { createHash, timingSafeEqual } from "node:crypto";
import { isIP } from "node:net";

export interface ListenAddress {
  /** An IPv6 address has no brackets. */
  host: string;
  /** 0 is any free one. */
  port: number;
}

export interface AccessRules {
  token: string;
  /** The address or name that the server listens on. */
  host: string;
  /** The host's own name, by which others may reach a server that is not on the loopback. */
  hostname: string;
}

export interface Visit {
  host: string | undefined;
  origin: string | undefined;
  token: string | null;
}

const HIGHEST_PORT = 0xffff;

/** `[HOST:]PORT`. Undefined if the text is not that. */
export function parseListenAddress(text: string): ListenAddress | undefined {
  const [, bracketed, named, port] = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]+)):)?(\d{1,5})$/i.exec(text) ?? [];
  if (port === undefined || Number(port) > HIGHEST_PORT) return undefined;
  return { host: (bracketed ?? named ?? "127.0.0.1").toLowerCase(), port: Number(port) };
}

export function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

/** Any other name is one that a foreign page has pointed here. The port is free to differ, as it does in a tunnel. */
function isOwnHost(rules: AccessRules, header: string): boolean {
  const name = parseListenAddress(/:\d+$/.test(header) ? header : `${header}:80`)?.host;
  if (name === undefined) return false;
  if (isLoopback(name)) return true;
  return !isLoopback(rules.host) && (isIP(name) !== 0 || name === rules.host || name === rules.hostname.toLowerCase());
}

const digest = (text: string): Buffer => createHash("sha256").update(text).digest();

/** Why a request is refused, or undefined if it is admitted. */
export function refusal(rules: AccessRules, { host, origin, token }: Visit): string | undefined {
  if (host === undefined || !isOwnHost(rules, host)) return "This server is not known by that name.";
  // Browsers name the origin of every WebSocket. Another port of this host is another origin.
  if (origin !== undefined && origin !== `http://${host}`) return "Other pages may not use this server.";
  if (!token) return "The address has no token. Use the whole address that simlab printed.";
  if (timingSafeEqual(digest(token), digest(rules.token))) return undefined;
  return "The token is wrong. Use the address that simlab printed: each start makes a new one.";
}
