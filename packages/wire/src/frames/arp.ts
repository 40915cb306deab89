import { readUint16, readUint32, writeUint16, writeUint32 } from "../bytes.ts";
import { MAC_LENGTH, type Mac, readMac, writeMac } from "../mac.ts";
import { EtherType } from "./ethernet.ts";

export const ARP_LENGTH = 28;
export const ArpOperation = { request: 1, reply: 2 } as const;

const HARDWARE_ETHERNET = 1;
const IPV4_LENGTH = 4;
const Field = {
  hardware: 0,
  protocol: 2,
  lengths: 4,
  operation: 6,
  senderMac: 8,
  senderIp: 14,
  targetMac: 18,
  targetIp: 24,
};
const ADDRESS_LENGTHS = (MAC_LENGTH << 8) | IPV4_LENGTH;

export interface ArpFields {
  operation: number;
  senderMac: Mac;
  senderIp: number;
  targetMac: Mac;
  targetIp: number;
}

/** ARP for IPv4 over Ethernet (RFC 826); other kinds do not parse. */
export class ArpView implements ArpFields {
  private constructor(readonly bytes: Uint8Array) {}

  static parse(bytes: Uint8Array): ArpView | undefined {
    const valid =
      bytes.length >= ARP_LENGTH &&
      readUint16(bytes, Field.hardware) === HARDWARE_ETHERNET &&
      readUint16(bytes, Field.protocol) === EtherType.ipv4 &&
      readUint16(bytes, Field.lengths) === ADDRESS_LENGTHS;
    return valid ? new ArpView(bytes) : undefined;
  }

  get operation(): number {
    return readUint16(this.bytes, Field.operation);
  }
  get senderMac(): Mac {
    return readMac(this.bytes, Field.senderMac);
  }
  get senderIp(): number {
    return readUint32(this.bytes, Field.senderIp);
  }
  get targetMac(): Mac {
    return readMac(this.bytes, Field.targetMac);
  }
  get targetIp(): number {
    return readUint32(this.bytes, Field.targetIp);
  }
}

export function buildArp(fields: ArpFields): Uint8Array {
  const bytes = new Uint8Array(ARP_LENGTH);
  writeUint16(bytes, Field.hardware, HARDWARE_ETHERNET);
  writeUint16(bytes, Field.protocol, EtherType.ipv4);
  writeUint16(bytes, Field.lengths, ADDRESS_LENGTHS);
  writeUint16(bytes, Field.operation, fields.operation);
  writeMac(bytes, Field.senderMac, fields.senderMac);
  writeUint32(bytes, Field.senderIp, fields.senderIp);
  writeMac(bytes, Field.targetMac, fields.targetMac);
  writeUint32(bytes, Field.targetIp, fields.targetIp);
  return bytes;
}
