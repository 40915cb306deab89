import {
  checksum,
  ICMP_HEADER_LENGTH,
  IcmpField,
  IcmpType,
  IpProtocol,
  type Ipv4View,
  writeUint16,
} from "@simlab/wire";
import type { Network } from "./network.ts";

/** Type and code. */
export const IcmpError = {
  networkUnreachable: [IcmpType.unreachable, 0],
  hostUnreachable: [IcmpType.unreachable, 1],
  protocolUnreachable: [IcmpType.unreachable, 2],
  portUnreachable: [IcmpType.unreachable, 3],
  prohibited: [IcmpType.unreachable, 13],
  timeExceeded: [IcmpType.timeExceeded, 0],
} as const;
export type IcmpError = (typeof IcmpError)[keyof typeof IcmpError];

/** Enough for the longest IP and TCP headers. */
const QUOTED_LENGTH = 128;

/** Fills in an ICMP message's checksum. */
export function sealIcmp(message: Uint8Array): Uint8Array {
  writeUint16(message, IcmpField.checksum, 0);
  writeUint16(message, IcmpField.checksum, checksum(message));
  return message;
}

/** Returns a function that reports an error about `packet`. It may be called after the packet's frame is gone. */
export function errorReporter(
  network: Network,
  packet: Ipv4View,
  reporter = network.address,
): (error: IcmpError) => void {
  const { source } = packet;
  const quoted = packet.bytes.subarray(0, Math.min(packet.totalLength, QUOTED_LENGTH));
  const message = new Uint8Array(ICMP_HEADER_LENGTH + quoted.length);
  message.set(quoted, ICMP_HEADER_LENGTH);
  return (error) => {
    message.set(error, IcmpField.type);
    network.send(reporter, source, IpProtocol.icmp, sealIcmp(message));
  };
}

export function answerEcho(network: Network, request: Ipv4View): void {
  const reply = Uint8Array.from(request.payload);
  reply[IcmpField.type] = IcmpType.echoReply;
  network.send(network.address, request.source, IpProtocol.icmp, sealIcmp(reply));
}
