/** The layout of a checkpoint file: a header, blocks of bytes, and an index. docs/checkpoints.md describes it. */
import { createCipheriv } from "node:crypto";
import { InputError } from "../input-error.ts";

/** Like PNG's, it shows a transfer that strips the top bit or converts line ends. */
export const MAGIC = Buffer.from("\x89simlab\r\n\x1a\n\0", "latin1");
export const FORMAT_VERSION = 1;

/** Offsets of little-endian fields. The magic number and the version keep their places in every format. */
export const Header = { version: 12, indexPosition: 16, indexBytes: 24, indexChecksum: 28, checksum: 32, end: 36 };

export const BLOCK_BYTES = 1024 * 1024;

/** A block is deflated if it is stored in fewer bytes than it holds. The checksum is of the stored bytes. */
export type Block = readonly [position: number, storedBytes: number, bytes: number, checksum: number];

/** A value in the index. A JSON array starts with a word that says what it stands for. */
export type Encoded =
  | number
  | boolean
  | string
  | readonly ["number" | "bigint" | "base64", string]
  | readonly ["bytes" | "bulk", readonly Block[]]
  | readonly ["list", readonly Encoded[]]
  | { readonly [name: string]: Encoded };

const ZERO_KEY = Buffer.alloc(16);
const ZERO_NONCE = Buffer.alloc(12);

/**
 * The first 32 bits of a GMAC whose key is no secret: it shows accidents, not forgery. Like a CRC it is a polynomial
 * of the bytes, and Node computes it ten times as fast, which counts when all of RAM is checked at every start.
 */
export function checksum(bytes: Uint8Array): number {
  const cipher = createCipheriv("aes-128-gcm", ZERO_KEY, ZERO_NONCE).setAAD(bytes);
  cipher.final();
  return cipher.getAuthTag().readUInt32LE(0);
}

export class CheckpointError extends InputError {
  constructor(file: string, problem: string) {
    super(`Cannot restore ${file}: ${problem}.`);
  }
}
