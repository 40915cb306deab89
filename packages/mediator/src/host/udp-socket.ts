// Node tells an unconnected UDP socket nothing of ICMP errors. Linux queues them on request: IP_RECVERR in ip(7).
import { createSocket, type Socket } from "node:dgram";
import { closeSync } from "node:fs";
import { readUint16, readUint32 } from "@simlab/wire";
import { libc } from "./libc.ts";
import { AF_INET, SOCK_DGRAM, SocketAddress, socketAddress } from "./socket-address.ts";

const SOCK_CLOEXEC = 0x80000;
const SOL_IP = 0;
const IP_RECVERR = 11;
const MSG_DONTWAIT = 0x40;
const MSG_ERRQUEUE = 0x2000;
const SO_EE_ORIGIN_ICMP = 2;
/** A 64-bit host's `cmsghdr`, and then a `sock_extended_err`. */
const ExtendedError = { origin: 20, type: 21, code: 22, room: 64 };
const QUOTED_PAYLOAD = 64;
const SEND_TRIES = 4;

/** An ICMP error about a datagram that was sent to `address` and `port`, and began with `payload`. */
export interface Bounce {
  address: number;
  port: number;
  type: number;
  code: number;
  payload: Uint8Array;
}

export interface BouncingSocket {
  /** For receiving and closing. */
  readonly socket: Socket;
  /** Throws an error with a `code`. */
  send(payload: Uint8Array, address: number, port: number): void;
}

/** An IPv4 socket on any free port. Undefined on other hosts than Linux, and without koffi. */
export function openBouncingSocket(bounced: (bounce: Bounce) => void): BouncingSocket | undefined {
  const suitable = process.platform === "linux" && ["x64", "arm64"].includes(process.arch);
  const descriptor = suitable ? openWithErrorQueue() : undefined;
  if (descriptor === undefined) return undefined;
  const passBounces = (): void => {
    // Later, since a payload that is being sent may be borrowed from a frame that an answer would overwrite.
    for (const bounce of readErrorQueue(descriptor)) process.nextTick(bounced, bounce);
  };
  const send = (payload: Uint8Array, address: number, port: number): void => {
    const to = socketAddress(address, port);
    for (let tries = 1; ; tries++) {
      try {
        libc().sendto(descriptor, payload, payload.length, MSG_DONTWAIT, to, to.length);
        return;
      } catch (error) {
        // A bounce fails the socket's next call, whichever address that is for. It must not cost this datagram.
        passBounces();
        if (tries === SEND_TRIES) throw error;
      }
    }
  };
  return { socket: createSocket("udp4").on("error", passBounces).bind({ fd: descriptor }), send };
}

function openWithErrorQueue(): number | undefined {
  let descriptor: number | undefined;
  try {
    descriptor = libc().socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const [enabled, anywhere] = [Uint8Array.of(1, 0, 0, 0), socketAddress(0, 0)];
    libc().setsockopt(descriptor, SOL_IP, IP_RECVERR, enabled, enabled.length);
    libc().bind(descriptor, anywhere, anywhere.length);
    return descriptor;
  } catch {
    if (descriptor !== undefined) closeSync(descriptor);
    return undefined;
  }
}

function readErrorQueue(descriptor: number): Bounce[] {
  const bounces: Bounce[] = [];
  const [name, ancillary] = [new Uint8Array(SocketAddress.length), new Uint8Array(ExtendedError.room)];
  try {
    for (;;) {
      const payload = new Uint8Array(QUOTED_PAYLOAD);
      const [length] = libc().receiveMessage(descriptor, payload, ancillary, {
        name,
        flags: MSG_ERRQUEUE | MSG_DONTWAIT,
      });
      if (ancillary[ExtendedError.origin] !== SO_EE_ORIGIN_ICMP) continue;
      bounces.push({
        address: readUint32(name, SocketAddress.address),
        port: readUint16(name, SocketAddress.port),
        type: ancillary[ExtendedError.type],
        code: ancillary[ExtendedError.code],
        payload: payload.subarray(0, length),
      });
    }
  } catch {
    // The queue is empty.
    return bounces;
  }
}
