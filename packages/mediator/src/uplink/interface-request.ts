// Linux's `struct ifreq`: an adapter's name, then one value. Like all of its system calls here, for little-endian hosts.
import { closeSync } from "node:fs";
import { libc } from "../host/libc.ts";

export const Request = {
  getFlags: 0x8913,
  setFlags: 0x8914,
  setMtu: 0x8922,
  getHardwareAddress: 0x8927,
  getIndex: 0x8933,
} as const;
export const IFF_UP = 0x1;

const REQUEST_LENGTH = 40;
const NAME_LENGTH = 16;
const AF_UNIX = 1;
const SOCK_DGRAM = 2;

/** Makes a request on `descriptor`, and returns the first 32 bits of the value that comes back. */
export function requestOn(descriptor: number, request: number, name: string, value = 0): number {
  const bytes = Buffer.alloc(REQUEST_LENGTH);
  bytes.write(name, 0, NAME_LENGTH - 1);
  bytes.writeUInt32LE(value, NAME_LENGTH);
  libc().ioctl(descriptor, request, bytes);
  return bytes.readUInt32LE(NAME_LENGTH);
}

/** Makes a request that any socket will carry. */
export function requestAbout(name: string, request: number, value?: number): number {
  const socket = libc().socket(AF_UNIX, SOCK_DGRAM, 0);
  try {
    return requestOn(socket, request, name, value);
  } finally {
    closeSync(socket);
  }
}

export function isUp(name: string): boolean {
  return (requestAbout(name, Request.getFlags) & IFF_UP) !== 0;
}
