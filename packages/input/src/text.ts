import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import { BadInput, systemCause } from "./errors.ts";
import { Problems } from "./problems.ts";

const MEBIBYTE = 2 ** 20;
const UNDECODED = "\ufffd";
/** Two returns come of converting a file twice. */
const LINE_END = /\r\r?\n|\r|\n/g;

export interface TextRules {
  /** Default: 1. */
  mostMebibytes?: number;
  /** What to say of a file that is no text at all. */
  ifBinary?: string;
  /** Turns comments into as many spaces. Their characters do not matter, so they may be in any code page. */
  blankComments?(text: string): string;
}

/** Reads by counting, because a pipe or a device does not tell its size. */
function readAtMost(file: string, count: number): Buffer {
  const bytes = Buffer.allocUnsafe(count);
  let length = 0;
  try {
    const descriptor = openSync(file, "r");
    try {
      for (let more = 1; more > 0 && length < count; length += more) {
        more = readSync(descriptor, bytes, length, count - length, null);
      }
    } finally {
      closeSync(descriptor);
    }
  } catch (error) {
    throw new BadInput(`${file}: cannot read it: ${systemCause(error)}`);
  }
  return bytes.subarray(0, length);
}

/** YAML 1.2, section 5.2: a byte-order mark tells, or else the zero byte of an ASCII first character. */
function encodingOf(bytes: Buffer): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return "utf-16le";
  return (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0 ? "utf-16be" : "utf-8";
}

/** A file's text with "\n" for line ends, from UTF-8 or UTF-16, with or without a byte-order mark. */
export function readText(file: string, { mostMebibytes = 1, ifBinary, blankComments }: TextRules = {}): string {
  const bytes = readAtMost(file, mostMebibytes * MEBIBYTE + 1);
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding)
    .decode(bytes)
    // Files that were joined have a mark each, and DOS ends a text with Ctrl-Z.
    .replace(/^\ufeff+/gm, "")
    .replace(/(?<=[\r\n])\cZ$/, "")
    .replace(LINE_END, "\n");
  if (text.includes("\0") || /^(?!\s)\p{Cc}/u.test(text)) {
    throw new BadInput(
      `${file}: ${ifBinary ?? "it is binary, or text in neither UTF-8 nor UTF-16. Save it as UTF-8."}`,
    );
  }
  if (bytes.length > mostMebibytes * MEBIBYTE) {
    throw new BadInput(`${file}: it is larger than the limit of ${mostMebibytes} MiB. Move parts into other files.`);
  }
  if (!text.includes(UNDECODED) || (encoding === "utf-8" && isUtf8(bytes))) return text;
  const offset = (blankComments?.(text) ?? text).indexOf(UNDECODED);
  if (offset < 0) return text;
  const problems = new Problems(file, text);
  problems.atOffset(offset, `this character is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`);
  throw problems.error();
}

/** The lines of piped text in the same encodings, each as soon as it is whole. */
export async function* streamedLines(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let start = Buffer.alloc(0);
  let partial = "";
  let isAfterReturn = false;
  for await (const chunk of input) {
    if (!decoder) start = Buffer.concat([start, chunk]);
    if (start.length < 2) continue;
    const bytes = decoder ? chunk : start;
    decoder ??= new TextDecoder(encodingOf(start));
    const text = decoder.decode(bytes, { stream: true });
    if (text === "") continue;
    // A return has ended its line already, so what completes it is dropped.
    const lines = (isAfterReturn ? text.replace(/^\r?\n|^\r$/, "") : text).replace(/\r\r$/, "\r").split(LINE_END);
    isAfterReturn = text.endsWith("\r");
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? "";
    yield* lines;
  }
  partial += decoder?.decode() ?? start.toString().trim();
  if (!/^\cZ?$/.test(partial)) yield partial;
}
