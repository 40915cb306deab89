import { isIP } from "node:net";

export const DEFAULT_BIND = "127.0.0.1";
const LAST_PORT = 0xffff;
const FORWARD = /^(?:([\d.]+|\[[0-9a-f:]+\]):)?(\d+):([\d.]+):(\d+)(?:\/(tcp|udp))?$/i;

export interface Forward {
  /** Undefined: the loopback. */
  bind: string | undefined;
  hostPort: number;
  guestIp: string;
  guestPort: number;
  protocol: "tcp" | "udp";
}

/** Reads `[bind:]hostPort:guestIp:guestPort[/udp]`. */
export function parseForward(text: string): Forward | undefined {
  const match = FORWARD.exec(text);
  if (!match) return undefined;
  const bind = match[1]?.replace(/^\[|\]$/g, "");
  const [hostPort, guestPort] = [Number(match[2]), Number(match[4])];
  const portsValid = [hostPort, guestPort].every((port) => port >= 1 && port <= LAST_PORT);
  if (!portsValid || isIP(match[3]) !== 4 || (bind !== undefined && !isIP(bind))) return undefined;
  return { bind, hostPort, guestIp: match[3], guestPort, protocol: match[5]?.toLowerCase() === "udp" ? "udp" : "tcp" };
}
