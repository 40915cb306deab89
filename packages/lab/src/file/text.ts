import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import { BadInput, systemCause } from "../errors.ts";
import { Problems } from "./problems.ts";

const MAXIMUM_FILE_MEBIBYTES = 1;
const MAXIMUM_FILE_SIZE = MAXIMUM_FILE_MEBIBYTES * 2 ** 20;

/** Reads by counting, because a pipe or a device does not tell its size. */
function readLimited(file: string): Buffer {
  const bytes = Buffer.alloc(MAXIMUM_FILE_SIZE + 1);
  let length = 0;
  try {
    const descriptor = openSync(file, "r");
    try {
      for (let count = 1; count > 0 && length < bytes.length; length += count) {
        count = readSync(descriptor, bytes, length, bytes.length - length, null);
      }
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw new BadInput(`${file}: cannot read it: ${systemCause(error)}`);
  }
  if (length > MAXIMUM_FILE_SIZE) {
    const advice = "Move long texts into files of their own.";
    throw new BadInput(`${file}: it is larger than the limit of ${MAXIMUM_FILE_MEBIBYTES} MiB. ${advice}`);
  }
  return bytes.subarray(0, length);
}

/** YAML 1.2, section 5.2: a byte-order mark tells, or else the zero byte of an ASCII first character. */
function encodingOf(bytes: Buffer): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return "utf-16le";
  return (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0 ? "utf-16be" : "utf-8";
}

/** A file's text with "\n" for line ends, from UTF-8 or UTF-16, with or without a byte-order mark. */
export function readText(file: string): string {
  const bytes = readLimited(file);
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding)
    .decode(bytes)
    .replace(/^\ufeff+/, "")
    .replace(/\r\r?\n|\r/g, "\n");
  const problems = new Problems(file, text);
  if (text.includes("\0")) {
    problems.atOffset(text.indexOf("\0"), "this is not UTF-8 or UTF-16 text: it has a zero byte. Save it as UTF-8.");
  } else if (text.includes("\ufffd") && !(encoding === "utf-8" && isUtf8(bytes))) {
    problems.atOffset(
      text.indexOf("\ufffd"),
      `this character is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`,
    );
  }
  problems.throwIfAny();
  return text;
}
