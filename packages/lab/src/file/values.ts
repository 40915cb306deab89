import { isIP } from "node:net";
import { quoted } from "@simlab/input";
import { isMulticastMac, parseMac } from "@simlab/wire";
import ipaddr from "ipaddr.js";
import { z } from "zod";
import { DAY, parseDuration } from "../duration.ts";

export const MEBIBYTE = 2 ** 20;
const MAXIMUM_MEMORY = 3072 * MEBIBYTE;
/** Lab time must stay exact in a double. */
const MAXIMUM_DURATION = 30 * DAY;

/** Text that `parse` turns into a value, or refuses with undefined. */
export function parsed<Value>(expected: string, parse: (text: string) => Value | undefined) {
  return z.string().transform((text, context): Value => {
    const value = parse(text);
    if (value !== undefined) return value;
    context.addIssue({ code: "custom", message: `expected ${expected}, not ${quoted(text)}` });
    return z.NEVER;
  });
}

/** Safe as a host name, a file name and a word in a command. */
export const name = z
  .string()
  .regex(
    /^\w[\w.-]{0,59}$/,
    'a name is up to 60 letters, digits, "_", "-" and ".", and starts with a letter or a digit',
  );

export const hostPath = z.string().min(1);

export const command = z
  .string()
  .min(1)
  .refine((text) => !text.includes("\0"), "a command cannot hold a zero byte");

export const duration = parsed("a time of up to 30d with its unit, such as 500ms, 10s or 1h30m", (text) => {
  const value = parseDuration(text);
  return value !== undefined && value <= MAXIMUM_DURATION ? value : undefined;
});

/** RAM is sold in powers of two, so MB and MiB are the same. The result is in bytes. */
export const memorySize = parsed("a size in whole megabytes with its unit, such as 256M, of up to 3G", (text) => {
  const match = /^(\d+(?:\.\d+)?) ?([kmg])i?b?$/i.exec(text);
  const bytes = match ? Number(match[1]) * 1024 ** ("kmg".indexOf(match[2].toLowerCase()) + 1) : 0;
  return bytes > 0 && bytes <= MAXIMUM_MEMORY && bytes % MEBIBYTE === 0 ? bytes : undefined;
});

export const macAddress = parsed("one adapter's address (its first byte even), such as FA:CD:21:00:00:01", (text) => {
  const mac = parseMac(text);
  return mac && !isMulticastMac(mac) ? mac : undefined;
});

/** In its shortest form, so that equal addresses are equal strings. */
function normalAddress(text: string): string | undefined {
  return isIP(text) !== 0 && !text.includes("%") ? ipaddr.parse(text).toString() : undefined;
}

export interface Prefixed {
  address: string;
  length: number;
}

export const address = parsed("an IP address, such as 192.168.0.1", normalAddress);

export const addressOrDhcp = parsed("dhcp or an address with its prefix length, such as 192.168.0.2/24", (text) => {
  if (text.toLowerCase() === "dhcp") return "dhcp" as const;
  const [, given = "", length] = /^(.*)\/(\d{1,3})$/.exec(text) ?? [];
  const normal = normalAddress(given);
  if (normal === undefined || Number(length) > (isIP(normal) === 4 ? 32 : 128)) return undefined;
  return { address: normal, length: Number(length) } satisfies Prefixed;
});

export const pattern = z.string().transform((text, context) => {
  try {
    return new RegExp(text, "m");
  } catch (error) {
    context.addIssue({ code: "custom", message: (error as Error).message });
    return z.NEVER;
  }
});

/** One value or a list of them; the result is a list. */
export function oneOrMore<Value>(item: z.ZodType<Value>) {
  return z.union([item.transform((value) => [value]), z.array(item)]);
}
