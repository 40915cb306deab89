/** A MAC address as a 48-bit number: it compares with `===`, keys a Map and saves as JSON. */
export type Mac = number;

export const MAC_LENGTH = 6;
export const BROADCAST_MAC: Mac = 0xffff_ffff_ffff;
/** The first two bytes of the addresses that have a class (SimNow manual, 7.24.3). */
export const DEFAULT_MAC_PREFIX = 0xfacd;

const LOW_SPAN = 2 ** 24;
const FIRST_BYTE_SPAN = 2 ** 40;
const PREFIX_SPAN = 2 ** 32;
const LAST_ABSOLUTE_BYTE = 0x20;
const LAST_PRIVATE_BYTE = 0x80;

export type MacClass = "absolute" | "private" | "other";

export function readMac(bytes: Uint8Array, offset = 0): Mac {
  const high = (bytes[offset] << 16) | (bytes[offset + 1] << 8) | bytes[offset + 2];
  const low = (bytes[offset + 3] << 16) | (bytes[offset + 4] << 8) | bytes[offset + 5];
  return high * LOW_SPAN + low;
}

export function writeMac(bytes: Uint8Array, offset: number, mac: Mac): void {
  const high = Math.floor(mac / LOW_SPAN);
  const low = mac - high * LOW_SPAN;
  bytes[offset] = high >> 16;
  bytes[offset + 1] = high >> 8;
  bytes[offset + 2] = high;
  bytes[offset + 3] = low >> 16;
  bytes[offset + 4] = low >> 8;
  bytes[offset + 5] = low;
}

export function macBytes(mac: Mac): Uint8Array {
  const bytes = new Uint8Array(MAC_LENGTH);
  writeMac(bytes, 0, mac);
  return bytes;
}

/** Reads six hexadecimal pairs, joined by colons or by hyphens. */
export function parseMac(text: string): Mac | undefined {
  if (!/^[0-9a-f]{2}([:-])[0-9a-f]{2}(\1[0-9a-f]{2}){4}$/i.test(text)) return undefined;
  return Number.parseInt(text.replace(/[:-]/g, ""), 16);
}

/** Lower case with colons, as Linux and Wireshark print it. */
export function formatMac(mac: Mac): string {
  return mac
    .toString(16)
    .padStart(2 * MAC_LENGTH, "0")
    .replace(/..(?!$)/g, "$&:");
}

/** True for group addresses, broadcast included. */
export function isMulticastMac(mac: Mac): boolean {
  return (Math.floor(mac / FIRST_BYTE_SPAN) & 1) === 1;
}

export function macClass(mac: Mac, prefix = DEFAULT_MAC_PREFIX): MacClass {
  if (Math.floor(mac / PREFIX_SPAN) !== prefix) return "other";
  const third = Math.floor(mac / LOW_SPAN) & 0xff;
  if (third <= LAST_ABSOLUTE_BYTE) return "absolute";
  return third <= LAST_PRIVATE_BYTE ? "private" : "other";
}
