import { connect } from "node:net";
import { formatIpv4 } from "@simlab/wire";
import { IcmpError } from "../ip/icmp.ts";
import type { Endpoint } from "../ip/subnet.ts";
import type { Handshake } from "../tcp/handshake.ts";
import { type HostSockets, relay, reset } from "./relay.ts";

/** The failures that a router would report by ICMP. Any other is a reset. */
export const ROUTING_ERRORS: Readonly<Record<string, IcmpError | undefined>> = {
  ENETUNREACH: IcmpError.networkUnreachable,
  EHOSTUNREACH: IcmpError.hostUnreachable,
  ETIMEDOUT: IcmpError.hostUnreachable,
  EACCES: IcmpError.prohibited,
  EPERM: IcmpError.prohibited,
};

/** Connects to `target` from the host, and completes the guest's handshake only if that succeeds. */
export function connectOut(
  handshake: Handshake,
  target: Endpoint,
  sockets: HostSockets,
  report: (error: IcmpError) => void,
): void {
  const socket = connect({ host: formatIpv4(target.address), port: target.port, allowHalfOpen: true, noDelay: true });
  sockets.add(socket);
  socket.once("connect", () => handshake.proceed());
  socket.once("error", ({ code = "" }: NodeJS.ErrnoException) => {
    const error = ROUTING_ERRORS[code];
    if (error && !handshake.answered) {
      report(error);
      handshake.abandon();
    } else {
      handshake.destroy();
    }
  });
  handshake.opening = { serve: (connection) => relay(socket, connection), failed: () => reset(socket) };
}
