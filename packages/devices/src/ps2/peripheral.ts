import { Sockets } from "../sockets.ts";
import type { ByteQueue } from "./byte-queue.ts";

export const Reply = { acknowledge: 0xfa, passed: 0xaa, resend: 0xfe } as const;

/** What is plugged into one of the 8042's two ports. */
export interface Peripheral {
  /** What it has yet to send. */
  readonly output: ByteQueue;
  receive(byte: number): void;
  /** The controller has taken the last byte of `output`. */
  drained(): void;
}

export interface Ps2Port {
  peripheral?: Peripheral;
  /** Tells the controller that there is output. */
  notify(): void;
}

export const keyboardPorts = new Sockets<Ps2Port>("the keyboard port of an i8042");
export const mousePorts = new Sockets<Ps2Port>("the mouse port of an i8042");
