// The native link protocol. docs/link-protocol.md is its specification; nothing here may change its meaning.

/** A client's first bytes. The first of them begins no HTTP request and no TLS record. */
export const LINK_MAGIC = Uint8Array.of(0x89, 0x53, 0x4c, 0x4b);
export const LINK_VERSION = 1;
export const DEFAULT_MEDIATOR_PORT = 8196;

/** Type (1 byte), zero (1), port (2), length of the body (4). */
export const MESSAGE_HEADER_LENGTH = 8;
export const TIME_LENGTH = 8;
/** The longest body that a peer must accept, except on a launcher's connection. */
export const MAX_BODY_LENGTH = 64 * 1024;
export const MAX_LAUNCHER_BODY_LENGTH = 128 * 1024 * 1024;

export const MessageType = {
  hello: 1,
  welcome: 2,
  refusal: 3,
  frame: 4,
  carrier: 5,
  ping: 6,
  pong: 7,
  grant: 8,
  report: 9,
  flag: 10,
  request: 11,
  reply: 12,
  notice: 13,
  captured: 14,
} as const;

export interface HelloPort {
  /** Absent or "": the unnamed domain. "LAB/NAME": a domain of the lab with that id. In lockstep `name` decides. */
  domain?: string;
  mac: string;
  name?: string;
}

export type Hello = { version: number; token?: string } & (
  | {
      role: "node";
      /** A message's port number is an index into this list. */
      ports: HelloPort[];
      /** Makes the connection one participant of a lab that runs in lockstep. */
      lockstep?: { lab: string; node: string };
    }
  | { role: "launcher"; lab: string }
);

export interface Welcome {
  version: number;
  ports: { domain: string; carrier: boolean }[];
  warnings: string[];
  lockstep?: { time: number; window: number };
}

export type RefusalCode = "protocol" | "token" | "invalid" | "limit" | "unavailable";

/** The peer broke the protocol, or the mediator turned a client away. `code` is for programs; others may be added. */
export class LinkError extends Error {
  constructor(
    readonly code: RefusalCode,
    message: string,
  ) {
    super(message);
  }
}
