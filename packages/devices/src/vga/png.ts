import { deflateSync } from "node:zlib";
import type { Frame } from "@simlab/machine";
import { frameCheckSequence as crc32 } from "../e1000/fcs.ts";

const SIGNATURE = Buffer.from("\x89PNG\r\n\x1a\n", "latin1");
/** Eight bits each of red, green and blue; deflate; the standard filters; no interlacing. */
const FORMAT = Buffer.from([8, 2, 0, 0, 0]);

function bigEndian(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function chunk(type: string, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat([Buffer.from(type), ...parts]);
  return Buffer.concat([bigEndian(body.length - type.length), body, bigEndian(crc32(body))]);
}

export function encodePng({ width, height, pixels }: Frame): Buffer {
  const rowBytes = width * 3;
  // Each row begins with the number of its filter, and 0 is none.
  const rows = new Uint8Array((rowBytes + 1) * height);
  for (let y = 0; y < height; y++) rows.set(pixels.subarray(y * rowBytes, (y + 1) * rowBytes), y * (rowBytes + 1) + 1);
  const header = chunk("IHDR", bigEndian(width), bigEndian(height), FORMAT);
  return Buffer.concat([SIGNATURE, header, chunk("IDAT", deflateSync(rows)), chunk("IEND")]);
}
