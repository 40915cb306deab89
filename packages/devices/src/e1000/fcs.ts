import zlib from "node:zlib";

export const FCS_BYTES = 4;
const GZIP_TRAILER_BYTES = 8;

/** Ethernet's frame check sequence. Before 20.15, Node offers a CRC-32 only as part of gzip's trailer. */
export function frameCheckSequence(frame: Uint8Array): number {
  if (typeof zlib.crc32 === "function") return zlib.crc32(frame);
  return zlib.gzipSync(frame, { level: 0 }).subarray(-GZIP_TRAILER_BYTES).readUInt32LE();
}

export function endsWithFcs(frame: Uint8Array): boolean {
  const end = frame.length - FCS_BYTES;
  if (end < 0) return false;
  return (
    new DataView(frame.buffer, frame.byteOffset).getUint32(end, true) === frameCheckSequence(frame.subarray(0, end))
  );
}
