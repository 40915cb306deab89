import { closeSync, readSync } from "node:fs";
import { IpProtocol } from "@simlab/wire";
import { Channel } from "./channel.ts";
import { isPermissionError, libc } from "./libc.ts";
import { AF_INET, SOCK_DGRAM, socketAddress } from "./socket-address.ts";

const SOCK_RAW = 3;
const IPV4_VERSION = 4;

const buffer = new Uint8Array(0x10000);

/** An unprivileged ping socket if the host allows one, else a raw socket. */
function createSocket(): number {
  for (const type of [SOCK_DGRAM, SOCK_RAW]) {
    try {
      return libc().socket(AF_INET, type, IpProtocol.icmp);
    } catch (error) {
      if (!isPermissionError(error)) throw error;
    }
  }
  const group = process.getgid?.();
  throw new Error(
    `this user may not send ICMP. To allow it, run as root: sysctl net.ipv4.ping_group_range="${group} ${group}"`,
  );
}

/**
 * A socket that exchanges ICMP messages with one address. A message is borrowed, and may be changed. `sortedByHost`
 * says that it is certainly for this socket: Linux's ping sockets choose the echo identifier and sort by it themselves.
 */
export function openIcmpSocket(
  address: number,
  receive: (message: Uint8Array, sortedByHost: boolean) => void,
): Channel {
  const peer = socketAddress(address, 0);
  const descriptor = createSocket();
  try {
    libc().connect(descriptor, peer, peer.length);
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
  return new Channel(descriptor, {
    read() {
      const length = readSync(descriptor, buffer);
      // Every other kind of socket passes on the IP header too.
      const headerLength = buffer[0] >> 4 === IPV4_VERSION ? (buffer[0] & 0x0f) * 4 : 0;
      receive(buffer.subarray(headerLength, length), headerLength === 0);
    },
    failed: () => true,
  });
}
