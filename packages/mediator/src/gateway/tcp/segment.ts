// TCP segments on the wire (RFC 9293), with window scaling (RFC 7323) and selective acknowledgment (RFC 2018).
import {
  checksum,
  IpProtocol,
  ipv4PseudoSum,
  MAX_FRAME_LENGTH,
  readUint16,
  readUint32,
  TCP_HEADER_LENGTH,
  TcpField,
  writeUint16,
  writeUint32,
} from "@simlab/wire";
import type { Network } from "../ip/network.ts";
import type { Endpoint } from "../ip/subnet.ts";
import type { Range } from "../ranges.ts";

const Kind = { end: 0, padding: 1, maximumSegmentSize: 2, windowScale: 3, sackPermitted: 4, sack: 5 } as const;
const SACK_BLOCK_LENGTH = 8;
const MAXIMUM_WINDOW_SCALE = 14;

export interface TcpOptions {
  maximumSegmentSize?: number;
  windowScale?: number;
  sackPermitted?: boolean;
  /** In sequence numbers. */
  sackBlocks?: Range[];
}

/** Options that are unknown or have the wrong length are ignored. */
export function parseOptions(bytes: Uint8Array): TcpOptions {
  const options: TcpOptions = {};
  for (let offset = 0; offset + 1 < bytes.length && bytes[offset] !== Kind.end; ) {
    const kind = bytes[offset];
    if (kind === Kind.padding) {
      offset++;
      continue;
    }
    const length = bytes[offset + 1];
    const [value, end] = [offset + 2, offset + length];
    if (length < 2 || end > bytes.length) break;
    if (kind === Kind.maximumSegmentSize && length === 4) options.maximumSegmentSize = readUint16(bytes, value);
    if (kind === Kind.windowScale && length === 3) options.windowScale = Math.min(bytes[value], MAXIMUM_WINDOW_SCALE);
    if (kind === Kind.sackPermitted) options.sackPermitted = true;
    if (kind === Kind.sack) {
      options.sackBlocks = [];
      for (let block = value; block + SACK_BLOCK_LENGTH <= end; block += SACK_BLOCK_LENGTH) {
        options.sackBlocks.push({ start: readUint32(bytes, block), end: readUint32(bytes, block + 4) });
      }
    }
    offset = end;
  }
  return options;
}

/** Each option is padded to whole words. Returns the offset after the last. */
function writeOptions(bytes: Uint8Array, start: number, options: TcpOptions): number {
  const { maximumSegmentSize, windowScale, sackPermitted, sackBlocks } = options;
  const words: number[] = [];
  const word = (...four: number[]): number => words.push(readUint32(Uint8Array.from(four), 0));
  if (maximumSegmentSize) word(Kind.maximumSegmentSize, 4, maximumSegmentSize >> 8, maximumSegmentSize);
  if (windowScale !== undefined) word(Kind.padding, Kind.windowScale, 3, windowScale);
  if (sackPermitted) word(Kind.padding, Kind.padding, Kind.sackPermitted, 2);
  if (sackBlocks?.length) {
    word(Kind.padding, Kind.padding, Kind.sack, 2 + sackBlocks.length * SACK_BLOCK_LENGTH);
    for (const block of sackBlocks) words.push(block.start, block.end);
  }
  for (const [index, value] of words.entries()) writeUint32(bytes, start + 4 * index, value);
  return start + 4 * words.length;
}

export interface OutgoingSegment {
  flags: number;
  /** Both are taken modulo 2^32. */
  sequence: number;
  acknowledgment: number;
  window: number;
  options?: TcpOptions;
  payload?: Uint8Array;
}

/** The network copies what it sends, so one buffer serves for all segments. */
const scratch = new Uint8Array(MAX_FRAME_LENGTH);

export function sendSegment(network: Network, from: Endpoint, to: Endpoint, segment: OutgoingSegment): void {
  const { options, payload } = segment;
  const headerLength = options ? writeOptions(scratch, TCP_HEADER_LENGTH, options) : TCP_HEADER_LENGTH;
  const length = headerLength + (payload?.length ?? 0);
  writeUint16(scratch, TcpField.sourcePort, from.port);
  writeUint16(scratch, TcpField.destinationPort, to.port);
  writeUint32(scratch, TcpField.sequence, segment.sequence);
  writeUint32(scratch, TcpField.acknowledgment, segment.acknowledgment);
  scratch[TcpField.dataOffset] = (headerLength / 4) << 4;
  scratch[TcpField.flags] = segment.flags;
  writeUint16(scratch, TcpField.window, segment.window);
  writeUint16(scratch, TcpField.checksum, 0);
  if (payload) scratch.set(payload, headerLength);
  const pseudoSum = ipv4PseudoSum(from.address, to.address, IpProtocol.tcp, length);
  writeUint16(scratch, TcpField.checksum, checksum(scratch, 0, length, pseudoSum));
  network.send(from.address, to.address, IpProtocol.tcp, scratch.subarray(0, length));
}

/**
 * Inside a connection, positions in a stream count from its first byte and never wrap.
 * This finds the position nearest to `near` for a sequence number; `origin` is the first byte's sequence number.
 */
export function positionOf(sequence: number, origin: number, near: number): number {
  return near + ((sequence - origin - near) | 0);
}
