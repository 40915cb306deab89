import {
  BLOCK_HEADER_LENGTH,
  BLOCK_TRAILER_LENGTH,
  BlockType,
  BYTE_ORDER_MAGIC,
  INTERFACE_FIELDS_LENGTH,
  MAJOR_VERSION,
  OPTION_HEADER_LENGTH,
  OptionCode,
  PACKET_FIELDS_LENGTH,
  padded,
  SECTION_FIELDS_LENGTH,
} from "./pcapng-blocks.ts";
import { type CaptureEncoder, LINK_TYPE_ETHERNET, SNAPSHOT_LENGTH } from "./record.ts";

const UNKNOWN_SECTION_LENGTH = -1n;

/** Writes one pcapng section. Each port is an interface, described just before its first frame. */
export class PcapngEncoder implements CaptureEncoder {
  private readonly interfaces = new Map<string, number>();

  header(): Uint8Array {
    const fields = Buffer.alloc(SECTION_FIELDS_LENGTH);
    fields.writeUInt32LE(BYTE_ORDER_MAGIC, 0);
    fields.writeUInt16LE(MAJOR_VERSION, 4);
    fields.writeBigInt64LE(UNKNOWN_SECTION_LENGTH, 8);
    return block(BlockType.sectionHeader, fields, onlyOption(OptionCode.application, "simlab"));
  }

  record(frame: Uint8Array, microseconds: number, port: string): Uint8Array {
    const known = this.interfaces.get(port);
    if (known !== undefined) return packetBlock(known, frame, microseconds);
    const index = this.interfaces.size;
    this.interfaces.set(port, index);
    return Buffer.concat([interfaceBlock(port), packetBlock(index, frame, microseconds)]);
  }
}

function interfaceBlock(name: string): Uint8Array {
  const fields = Buffer.alloc(INTERFACE_FIELDS_LENGTH);
  fields.writeUInt16LE(LINK_TYPE_ETHERNET, 0);
  fields.writeUInt32LE(SNAPSHOT_LENGTH, 4);
  return block(BlockType.interfaceDescription, fields, onlyOption(OptionCode.interfaceName, name));
}

function packetBlock(interfaceIndex: number, frame: Uint8Array, microseconds: number): Uint8Array {
  const fields = Buffer.allocUnsafe(PACKET_FIELDS_LENGTH);
  fields.writeUInt32LE(interfaceIndex, 0);
  fields.writeUInt32LE(Math.floor(microseconds / 2 ** 32), 4);
  fields.writeUInt32LE(Math.floor(microseconds % 2 ** 32), 8);
  fields.writeUInt32LE(frame.length, 12);
  fields.writeUInt32LE(frame.length, 16);
  return block(BlockType.enhancedPacket, fields, frame);
}

/** A list of one text option. The end-of-options mark after it is all zeros. */
function onlyOption(code: number, text: string): Uint8Array {
  const value = Buffer.from(text);
  const options = Buffer.alloc(OPTION_HEADER_LENGTH + padded(value.length) + OPTION_HEADER_LENGTH);
  options.writeUInt16LE(code, 0);
  options.writeUInt16LE(value.length, 2);
  options.set(value, OPTION_HEADER_LENGTH);
  return options;
}

function block(type: number, fields: Uint8Array, rest: Uint8Array): Uint8Array {
  const length = BLOCK_HEADER_LENGTH + fields.length + padded(rest.length) + BLOCK_TRAILER_LENGTH;
  const bytes = Buffer.allocUnsafe(length).fill(0);
  bytes.writeUInt32LE(type, 0);
  bytes.writeUInt32LE(length, 4);
  bytes.set(fields, BLOCK_HEADER_LENGTH);
  bytes.set(rest, BLOCK_HEADER_LENGTH + fields.length);
  bytes.writeUInt32LE(length, length - BLOCK_TRAILER_LENGTH);
  return bytes;
}
