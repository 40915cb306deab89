import { endianness } from "node:os";
import { writeUint16, writeUint32 } from "@simlab/wire";

export const AF_INET = 2;
export const SOCK_DGRAM = 2;
/** The layout of `sockaddr_in`. */
export const SocketAddress = { port: 2, address: 4, length: 16 };

export function socketAddress(address: number, port: number): Uint8Array {
  const bytes = new Uint8Array(SocketAddress.length);
  // BSD has a length byte and a family byte where Linux has a 16-bit family.
  bytes[process.platform === "linux" && endianness() === "LE" ? 0 : 1] = AF_INET;
  writeUint16(bytes, SocketAddress.port, port);
  writeUint32(bytes, SocketAddress.address, address);
  return bytes;
}
