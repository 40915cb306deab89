export const SECOND = 1e9;

const PREFIXES = ["", "k", "M", "G", "T"];

export const hex = (value: number | bigint, digits: number): string => value.toString(16).padStart(digits, "0");
export const count = (value: number): string => value.toLocaleString("en");
export const plural = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

/** Three digits and a prefix, such as `12.3 MB`. */
export function scaled(value: number, unit = ""): string {
  const rounded = Number(value.toPrecision(3));
  const step = Math.max(0, Math.min(PREFIXES.length - 1, Math.floor(Math.log10(rounded) / 3)));
  return `${Number((rounded / 1000 ** step).toFixed(2))} ${PREFIXES[step]}${unit}`.trim();
}

export const bitRate = (bytesPerSecond: number): string => scaled(Math.round(bytesPerSecond * 8), "bit/s");

/** Such as `0:02:03.4`. */
export function stopwatch(nanoseconds: number): string {
  const tenths = Math.floor((nanoseconds * 10) / SECOND);
  const part = (size: number): string => String(Math.floor(tenths / size) % 60).padStart(2, "0");
  return `${Math.floor(tenths / 36_000)}:${part(600)}:${part(10)}.${tenths % 10}`;
}

export const sentence = (text: string): string =>
  text.charAt(0).toUpperCase() + text.slice(1) + (/[.?!]$|\n/.test(text) ? "" : ".");

export function fromBase64(text: string): Uint8Array {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}

export const toBase64 = (bytes: Uint8Array): string =>
  btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
