import { DEFAULT_MEDIATOR_PORT } from "./protocol.ts";

const SCHEMES = ["tcp", "tls", "ws", "wss"] as const;
const LAST_PORT = 0xffff;
const CONNECT_STRING = /^(?:([^@]*)@)?(?:([a-z]+):\/\/)?(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::(\d+))?(\/[\w./~-]*)?$/i;

export const DOMAIN_NAME_RULE = 'up to 64 letters, digits, "_", "-" and ".", the first a letter, a digit or "_"';

export function isDomainName(name: string): boolean {
  return /^\w[\w.-]{0,63}$/.test(name);
}

export interface MediatorAddress {
  scheme: (typeof SCHEMES)[number];
  host: string;
  port: number;
  /** For a WebSocket behind a reverse proxy; otherwise "". */
  path: string;
}

export interface ConnectTarget {
  /** "" if the string names none. */
  domain: string;
  address: MediatorAddress;
}

/** Reads `[domain@][scheme://]host[:port]`, and throws an Error that says what is wrong with anything else. */
export function parseConnectString(text: string): ConnectTarget {
  const fault = (cause: string): Error => new Error(`${JSON.stringify(text)} is not a mediator's address: ${cause}`);
  const match = CONNECT_STRING.exec(text);
  if (!match) throw fault("expected [domain@]host[:port], such as lan@localhost:8196");
  const [, domain = "", schemeText = "tcp", ipv6, name, portText, path = ""] = match;
  const scheme = SCHEMES.find((known) => known === schemeText.toLowerCase());
  if (!scheme) throw fault(`the scheme must be one of ${SCHEMES.join(", ")}`);
  const port = portText === undefined ? DEFAULT_MEDIATOR_PORT : Number(portText);
  if (port < 1 || port > LAST_PORT) throw fault(`the port must be between 1 and ${LAST_PORT}`);
  const parts = domain.split("/");
  if (domain !== "" && (parts.length > 2 || !parts.every(isDomainName))) {
    throw fault(`a domain's name is ${DOMAIN_NAME_RULE}`);
  }
  if (path.length > 1 && !scheme.startsWith("ws")) throw fault("only a WebSocket address has a path");
  return { domain, address: { scheme, host: ipv6 ?? name, port, path: path === "/" ? "" : path } };
}

export function formatAddress({ scheme, host, port, path }: MediatorAddress): string {
  return `${scheme === "tcp" ? "" : `${scheme}://`}${host.includes(":") ? `[${host}]` : host}:${port}${path}`;
}
