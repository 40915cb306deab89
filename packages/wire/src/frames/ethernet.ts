import { readUint16, writeUint16 } from "../bytes.ts";
import { MAC_LENGTH, type Mac, readMac, writeMac } from "../mac.ts";

export const ETHERNET_HEADER_LENGTH = 14;
export const VLAN_TAG_LENGTH = 4;
/** Frames never include the frame check sequence, so the shortest on a real wire has 60 bytes. */
export const MIN_FRAME_LENGTH = 60;
/** The longest frame that a link carries: the E1000's jumbo limit. */
export const MAX_FRAME_LENGTH = 16384;

export const EtherType = { ipv4: 0x0800, arp: 0x0806, vlan: 0x8100, ipv6: 0x86dd, serviceVlan: 0x88a8 } as const;

const TYPE_OFFSET = 2 * MAC_LENGTH;
const VLAN_ID_MASK = 0x0fff;

const isTag = (type: number): boolean => type === EtherType.vlan || type === EtherType.serviceVlan;

/** The outermost VLAN number of a frame; 0 if it is untagged or has a priority only. */
export function vlanOf(frame: Uint8Array): number {
  if (frame.length < ETHERNET_HEADER_LENGTH + VLAN_TAG_LENGTH || !isTag(readUint16(frame, TYPE_OFFSET))) return 0;
  return readUint16(frame, ETHERNET_HEADER_LENGTH) & VLAN_ID_MASK;
}

/** Like every view: `parse` checks all lengths once, and the view shares the bytes that it was given. */
export class EthernetView {
  private constructor(
    readonly bytes: Uint8Array,
    /** Includes the VLAN tags. */
    readonly headerLength: number,
  ) {}

  static parse(bytes: Uint8Array): EthernetView | undefined {
    for (let length = ETHERNET_HEADER_LENGTH; length <= bytes.length; length += VLAN_TAG_LENGTH) {
      if (!isTag(readUint16(bytes, length - 2))) return new EthernetView(bytes, length);
    }
    return undefined;
  }

  get destination(): Mac {
    return readMac(this.bytes, 0);
  }
  get source(): Mac {
    return readMac(this.bytes, MAC_LENGTH);
  }
  get tagged(): boolean {
    return this.headerLength > ETHERNET_HEADER_LENGTH;
  }
  get vlan(): number {
    return vlanOf(this.bytes);
  }
  /** The payload's type, behind any VLAN tags. */
  get etherType(): number {
    return readUint16(this.bytes, this.headerLength - 2);
  }
  get payload(): Uint8Array {
    return this.bytes.subarray(this.headerLength);
  }
}

export interface EthernetHeader {
  destination: Mac;
  source: Mac;
  etherType: number;
  /** Absent or 0: no tag. */
  vlan?: number;
}

/** Writes the header at the start of `frame` and returns its length. */
export function writeEthernetHeader(frame: Uint8Array, header: EthernetHeader): number {
  writeMac(frame, 0, header.destination);
  writeMac(frame, MAC_LENGTH, header.source);
  let offset = TYPE_OFFSET;
  if (header.vlan) {
    writeUint16(frame, offset, EtherType.vlan);
    writeUint16(frame, offset + 2, header.vlan);
    offset += VLAN_TAG_LENGTH;
  }
  writeUint16(frame, offset, header.etherType);
  return offset + 2;
}

/** A whole frame, padded to the minimum length. */
export function buildEthernet(header: EthernetHeader, payload: Uint8Array): Uint8Array {
  const length = ETHERNET_HEADER_LENGTH + (header.vlan ? VLAN_TAG_LENGTH : 0) + payload.length;
  const frame = new Uint8Array(Math.max(length, MIN_FRAME_LENGTH));
  frame.set(payload, writeEthernetHeader(frame, header));
  return frame;
}
