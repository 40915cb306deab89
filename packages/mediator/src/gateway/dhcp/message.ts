// DHCP messages (RFC 2131, 2) and their options (RFC 2132).
import {
  MAC_LENGTH,
  type Mac,
  readMac,
  readUint16,
  readUint32,
  writeMac,
  writeUint16,
  writeUint32,
} from "@simlab/wire";

export const DhcpType = {
  discover: 1,
  offer: 2,
  request: 3,
  decline: 4,
  ack: 5,
  nak: 6,
  release: 7,
  inform: 8,
} as const;
export const DhcpOption = {
  subnetMask: 1,
  router: 3,
  nameServer: 6,
  hostName: 12,
  domainName: 15,
  mtu: 26,
  requestedAddress: 50,
  leaseTime: 51,
  type: 53,
  server: 54,
  clientIdentifier: 61,
} as const;

const Field = {
  operation: 0,
  hardware: 1,
  transaction: 4,
  flags: 10,
  clientAddress: 12,
  yourAddress: 16,
  nextServer: 20,
  relay: 24,
  mac: 28,
  bootFile: 108,
  cookie: 236,
  options: 240,
} as const;
const Operation = { request: 1, reply: 2 } as const;
/** The hardware type, then the length of its addresses. */
const ETHERNET = (1 << 8) | MAC_LENGTH;
const COOKIE = 0x63825363;
const BROADCAST_FLAG = 0x8000;
const PAD = 0;
const END = 255;
/** Some clients discard anything shorter than a BOOTP message. */
const MINIMUM_LENGTH = 300;
const MAXIMUM_OPTION_LENGTH = 255;
/** One byte of the field is for the closing zero. */
export const MAXIMUM_BOOT_FILE_LENGTH = Field.cookie - Field.bootFile - 1;

export interface DhcpMessage {
  reply: boolean;
  transaction: number;
  broadcast: boolean;
  clientAddress: number;
  yourAddress: number;
  nextServer: number;
  relay: number;
  mac: Mac;
  bootFile: string;
  options: Map<number, Uint8Array>;
}

/** The options share the bytes that were given. */
export function parseDhcp(bytes: Uint8Array): DhcpMessage | undefined {
  if (bytes.length < Field.options) return undefined;
  if (readUint16(bytes, Field.hardware) !== ETHERNET || readUint32(bytes, Field.cookie) !== COOKIE) return undefined;
  const options = new Map<number, Uint8Array>();
  for (let offset = Field.options; offset < bytes.length && bytes[offset] !== END; ) {
    const code = bytes[offset++];
    if (code === PAD) continue;
    if (offset === bytes.length || offset + 1 + bytes[offset] > bytes.length) return undefined;
    const value = bytes.subarray(offset + 1, offset + 1 + bytes[offset]);
    options.set(code, value);
    offset += 1 + value.length;
  }
  return {
    reply: bytes[Field.operation] !== Operation.request,
    transaction: readUint32(bytes, Field.transaction),
    broadcast: (readUint16(bytes, Field.flags) & BROADCAST_FLAG) !== 0,
    clientAddress: readUint32(bytes, Field.clientAddress),
    yourAddress: readUint32(bytes, Field.yourAddress),
    nextServer: readUint32(bytes, Field.nextServer),
    relay: readUint32(bytes, Field.relay),
    mac: readMac(bytes, Field.mac),
    bootFile: new TextDecoder().decode(bytes.subarray(Field.bootFile, Field.cookie)).split("\0")[0],
    options,
  };
}

export function buildDhcp(message: DhcpMessage): Uint8Array {
  const options = [...message.options].flatMap(([code, value]) =>
    value.length > MAXIMUM_OPTION_LENGTH ? [] : [code, value.length, ...value],
  );
  const bytes = new Uint8Array(Math.max(Field.options + options.length + 1, MINIMUM_LENGTH));
  bytes[Field.operation] = message.reply ? Operation.reply : Operation.request;
  writeUint16(bytes, Field.hardware, ETHERNET);
  writeUint16(bytes, Field.flags, message.broadcast ? BROADCAST_FLAG : 0);
  for (const field of ["transaction", "clientAddress", "yourAddress", "nextServer", "relay"] as const) {
    writeUint32(bytes, Field[field], message[field]);
  }
  writeMac(bytes, Field.mac, message.mac);
  new TextEncoder().encodeInto(
    message.bootFile,
    bytes.subarray(Field.bootFile, Field.bootFile + MAXIMUM_BOOT_FILE_LENGTH),
  );
  writeUint32(bytes, Field.cookie, COOKIE);
  bytes.set([...options, END], Field.options);
  return bytes;
}

/** An option that holds an address or another 32-bit number. */
export function wordOption(message: DhcpMessage, code: number): number | undefined {
  const value = message.options.get(code);
  return value?.length === 4 ? readUint32(value, 0) : undefined;
}

export function word(value: number): Uint8Array {
  const bytes = new Uint8Array(4);
  writeUint32(bytes, 0, value);
  return bytes;
}
