// The numbers of pcapng. A block is: type, total length, body padded to 32 bits, total length again.

export const BlockType = {
  sectionHeader: 0x0a0d0d0a,
  interfaceDescription: 1,
  obsoletePacket: 2,
  simplePacket: 3,
  enhancedPacket: 6,
} as const;

export const OptionCode = {
  end: 0,
  interfaceName: 2,
  application: 4,
  timeResolution: 9,
  timeOffset: 14,
} as const;

export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
export const MAJOR_VERSION = 1;
export const BLOCK_HEADER_LENGTH = 8;
export const BLOCK_TRAILER_LENGTH = 4;
export const OPTION_HEADER_LENGTH = 4;

/** The fields that come before a block's frame or options. */
export const SECTION_FIELDS_LENGTH = 16;
export const INTERFACE_FIELDS_LENGTH = 8;
export const PACKET_FIELDS_LENGTH = 20;
export const SIMPLE_PACKET_FIELDS_LENGTH = 4;

export function padded(length: number): number {
  return Math.ceil(length / 4) * 4;
}
