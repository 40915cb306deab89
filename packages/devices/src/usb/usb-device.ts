import { Sockets } from "../sockets.ts";

export type Refusal = "nak" | "stall";

/** What a host controller sees of a high-speed device: whole transfers, and not their packets. */
export interface UsbDevice {
  readonly isPlugged: boolean;
  readonly address: number;
  busReset(): void;
  setup(packet: Uint8Array): void;
  /** Returns at most `length` bytes. */
  toHost(endpoint: number, length: number): Uint8Array | Refusal;
  fromHost(endpoint: number, data: Uint8Array): "ack" | Refusal;
}

export interface UsbPort {
  device: UsbDevice | undefined;
  /** The device was plugged in. */
  notePlug(): void;
}

export const usbPorts = new Sockets<UsbPort>("a free port of an ehci");
