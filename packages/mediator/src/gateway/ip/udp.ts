import { checksum, IpProtocol, ipv4PseudoSum, type Mac, UDP_HEADER_LENGTH, UdpField, writeUint16 } from "@simlab/wire";
import type { Network } from "./network.ts";
import type { Endpoint } from "./subnet.ts";

/** `payload` is borrowed. */
export type UdpHandler = (payload: Uint8Array, from: Endpoint) => void;

const FIRST_EPHEMERAL_PORT = 49152;
const LAST_PORT = 65535;

/** The ephemeral port after `port`. */
export function nextEphemeralPort(port: number): number {
  return port < FIRST_EPHEMERAL_PORT || port === LAST_PORT ? FIRST_EPHEMERAL_PORT : port + 1;
}

export function buildDatagram(from: Endpoint, to: Endpoint, payload: Uint8Array): Uint8Array {
  const length = UDP_HEADER_LENGTH + payload.length;
  const datagram = Buffer.allocUnsafe(length);
  writeUint16(datagram, UdpField.sourcePort, from.port);
  writeUint16(datagram, UdpField.destinationPort, to.port);
  writeUint16(datagram, UdpField.length, length);
  writeUint16(datagram, UdpField.checksum, 0);
  datagram.set(payload, UDP_HEADER_LENGTH);
  const sum = checksum(datagram, 0, length, ipv4PseudoSum(from.address, to.address, IpProtocol.udp, length));
  // Zero would mean "no checksum".
  writeUint16(datagram, UdpField.checksum, sum || 0xffff);
  return datagram;
}

/** The UDP ports of the gateway's own address, and the sending of datagrams from any address. */
export class Udp {
  /** The last one handed out. */
  ephemeralPort = 0;
  private readonly handlers = new Map<number, UdpHandler>();

  constructor(private readonly network: Network) {}

  bind(port: number, handler: UdpHandler): void {
    this.handlers.set(port, handler);
  }

  /** Returns undefined if every port is taken. */
  bindEphemeral(handler: UdpHandler): number | undefined {
    if (this.handlers.size > LAST_PORT - FIRST_EPHEMERAL_PORT) return undefined;
    do this.ephemeralPort = nextEphemeralPort(this.ephemeralPort);
    while (this.handlers.has(this.ephemeralPort));
    this.bind(this.ephemeralPort, handler);
    return this.ephemeralPort;
  }

  unbind(port: number): void {
    this.handlers.delete(port);
  }

  handler(port: number): UdpHandler | undefined {
    return this.handlers.get(port);
  }

  /** Sends from one of the gateway's own ports. */
  reply(port: number, to: Endpoint, payload: Uint8Array, mac?: Mac): void {
    this.send({ address: this.network.address, port }, to, payload, mac);
  }

  send(from: Endpoint, to: Endpoint, payload: Uint8Array, mac?: Mac): void {
    this.network.send(from.address, to.address, IpProtocol.udp, buildDatagram(from, to, payload), mac);
  }
}
