// What gateways, uplinks, captures and clients see of a domain.
// A frame passed to any function here is borrowed: it is valid until the call returns. Copy it to keep or change it.
import type { Mac } from "@simlab/wire";
import type { Logger } from "pino";
import type { Clock } from "./clock.ts";

export type PortKind = "native" | "websocket" | "raw" | "gateway" | "uplink" | "replay";

/** Something plugged into a domain's switch. */
export interface Port {
  /** For people: "server:eth0", "gateway", "tap lab0". */
  readonly name: string;
  readonly kind: PortKind;
  /** The address that the port declares as its own, if it has one. */
  readonly mac?: Mac;
  /** Takes a frame from the switch. It may send frames before it returns. */
  deliver(frame: Uint8Array): void;
}

/** A port's end of its cable. */
export interface Attachment {
  /** Hands a frame to the switch. */
  send(frame: Uint8Array): void;
  /** Counts a frame that the port discarded. Causes are short fixed words, such as "queue-full": they label metrics. */
  drop(cause: string): void;
  detach(): void;
}

/** Sees each frame once, as it enters the switch (after the sender's impairments), at `clock.now()`. */
export type FrameObserver = (frame: Uint8Array, from: Port) => void;

/** One adapter of a lab's machine, for DNS and DHCP. */
export interface Host {
  name: string;
  mac: Mac;
  /** Its fixed addresses, IPv4 or IPv6, without prefix lengths. Empty if it uses DHCP. */
  addresses: string[];
}

/** One isolated Ethernet segment. */
export interface Segment {
  /** "" for the unnamed domain. */
  readonly name: string;
  readonly clock: Clock;
  readonly log: Logger;
  /** The configured MTU. Without one, the switch carries any frame up to `MAX_FRAME_LENGTH`. */
  readonly mtu: number | undefined;
  /** The lab's seed, for anything that should look random. */
  readonly seed: number;
  /** The lab's machines that have an adapter here. Read it on each use. */
  readonly hosts: readonly Host[];
  attach(port: Port): Attachment;
  /** Returns the function that stops the observer. */
  observe(observer: FrameObserver): () => void;
  /** Reports an exception that nothing expected, once the caller has given up the frame or flow that it came from. */
  fault(error: unknown): void;
}

/** A gateway, uplink or capture that runs on a domain until it is closed. */
export interface Service {
  close(): void | Promise<void>;
  /** JSON for `/status`. */
  status?(): unknown;
  /** JSON for a lab checkpoint, which `restore` takes back. */
  save?(): unknown;
  restore?(state: unknown): void;
}
