/** The link-layer header type of Ethernet, in both pcap and pcapng. */
export const LINK_TYPE_ETHERNET = 1;

/** The snapshot length that our files declare: libpcap's own maximum, so no frame is ever cut. */
export const SNAPSHOT_LENGTH = 262_144;

/** One frame of a capture file. */
export interface CaptureRecord {
  /** Since 1970, or since the lab started. Zero where the file gives no time. */
  readonly nanoseconds: bigint;
  /** What was captured: shorter than `originalLength` if the capturing program cut the frame. */
  readonly frame: Uint8Array;
  readonly originalLength: number;
  readonly linkType: number;
  /** Only pcapng names its interfaces. */
  readonly interfaceName?: string;
}

/** The input is no capture, or is damaged. */
export class CaptureError extends Error {
  override readonly name = "CaptureError";
}

/** Turns frames into the bytes of one capture file. Each result is a run of whole records. */
export interface CaptureEncoder {
  /** The bytes that start the file. */
  header(): Uint8Array;
  /** `port` names where the frame entered the domain. */
  record(frame: Uint8Array, microseconds: number, port: string): Uint8Array;
}
