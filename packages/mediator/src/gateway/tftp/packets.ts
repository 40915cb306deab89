// TFTP's packets (RFC 1350) and options (RFC 2347).
import { readUint16 } from "@simlab/wire";

export const Opcode = { read: 1, write: 2, data: 3, acknowledgment: 4, error: 5, options: 6 } as const;
export const ErrorCode = { other: 0, notFound: 1, accessViolation: 2, illegalOperation: 4 } as const;
export const TFTP_HEADER_LENGTH = 4;

/** A request that is refused. The message goes to the guest, so it names no path of the host. */
export class TftpError extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

export interface ReadRequest {
  readonly name: string;
  readonly netascii: boolean;
  /** By their names in lower case. */
  readonly options: ReadonlyMap<string, string>;
}

/** Zero for a packet that is too short to be any. */
export function opcodeOf(packet: Uint8Array): number {
  return packet.length < TFTP_HEADER_LENGTH ? 0 : readUint16(packet, 0);
}

export function parseRequest(packet: Uint8Array): ReadRequest {
  if (opcodeOf(packet) === Opcode.write) throw new TftpError(ErrorCode.accessViolation, "this server is read-only");
  const [name, mode = "", ...rest] = new TextDecoder().decode(packet.subarray(2)).split("\0").slice(0, -1);
  if (opcodeOf(packet) !== Opcode.read || !/^(octet|netascii)$/i.test(mode)) {
    throw new TftpError(ErrorCode.illegalOperation, "expected a read request in octet or netascii mode");
  }
  const options = new Map<string, string>();
  for (let index = 0; index + 1 < rest.length; index += 2) options.set(rest[index].toLowerCase(), rest[index + 1]);
  return { name, netascii: mode.toLowerCase() === "netascii", options };
}

export function dataPacket(block: number, data: Uint8Array): Uint8Array {
  return Buffer.concat([Uint8Array.of(0, Opcode.data, block >> 8, block), data]);
}

export function errorPacket({ code, message }: TftpError): Uint8Array {
  return Buffer.concat([Uint8Array.of(0, Opcode.error, 0, code), Buffer.from(`${message}\0`)]);
}

export function optionsPacket(options: ReadonlyMap<string, number>): Uint8Array {
  const text = [...options].map(([name, value]) => `${name}\0${value}\0`).join("");
  return Buffer.concat([Uint8Array.of(0, Opcode.options), Buffer.from(text)]);
}
