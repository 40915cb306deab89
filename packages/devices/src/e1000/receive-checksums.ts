/** 3.2.9: checksums that the receiver verifies for the driver. */
import {
  checksum,
  ETHERNET_HEADER_LENGTH,
  EtherType,
  ipv4PseudoSum,
  readUint16,
  readUint32,
  VLAN_TAG_LENGTH,
} from "@simlab/wire";

export const Rxcsum = { start: 0xff, ip: 0x100, transport: 0x200 } as const;

/** A descriptor's status byte, with its error byte above it. */
const Result = { transportChecked: 0x20, ipChecked: 0x40, transportError: 0x2000, ipError: 0x4000 } as const;
const Ip = { totalLength: 2, fragment: 6, protocol: 9, source: 12, destination: 16, minimumBytes: 20 } as const;
const FRAGMENT_BITS = 0x3fff;
const TCP = 6;
const UDP = 17;
const UDP_CHECKSUM = 6;
const UDP_HEADER_BYTES = 8;

/**
 * Gives status and error bits. For what it cannot judge, such as a fragment, it gives none, and the driver checks.
 * `frameSum` is the sum of the whole frame.
 */
export function verifyChecksums(frame: Uint8Array, frameSum: number, control: number): number {
  const tagged = readUint16(frame, ETHERNET_HEADER_LENGTH - 2) === EtherType.vlan;
  const ip = ETHERNET_HEADER_LENGTH + (tagged ? VLAN_TAG_LENGTH : 0);
  if (readUint16(frame, ip - 2) !== EtherType.ipv4 || frame[ip] >> 4 !== 4) return 0;
  const start = ip + (frame[ip] & 0xf) * 4;
  const end = ip + readUint16(frame, ip + Ip.totalLength);
  if (start < ip + Ip.minimumBytes || start > end || end > frame.length) return 0;

  let result = 0;
  if (control & Rxcsum.ip) result = Result.ipChecked | (checksum(frame, ip, start) ? Result.ipError : 0);
  if (!(control & Rxcsum.transport) || readUint16(frame, ip + Ip.fragment) & FRAGMENT_BITS) return result;
  const protocol = frame[ip + Ip.protocol];
  const isCheckedUdp = protocol === UDP && end - start >= UDP_HEADER_BYTES && readUint16(frame, start + UDP_CHECKSUM);
  if (protocol !== TCP && !isCheckedUdp) return result;
  const source = readUint32(frame, ip + Ip.source);
  const pseudoSum = ipv4PseudoSum(source, readUint32(frame, ip + Ip.destination), protocol, end - start);
  // Adding the headers' checksum takes their sum away, which saves a second pass over the payload.
  const isWrong =
    end === frame.length
      ? checksum(frame, 0, 0, frameSum + checksum(frame, 0, start) + pseudoSum)
      : checksum(frame, start, end, pseudoSum);
  return result | Result.transportChecked | (isWrong ? Result.transportError : 0);
}
