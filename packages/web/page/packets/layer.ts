import { formatIpv4, formatIpv6, formatMac, readMac, readUint32 } from "@simlab/wire";
import { hex } from "../format.ts";

/** Offsets count from the start of the frame's buffer. */
export interface Field {
  name: string;
  value: string;
  offset: number;
  length: number;
}

/** `name` is the protocol, and `value` sums the layer up. */
export interface Layer extends Field {
  fields: Field[];
  /** For a layer that has addresses. */
  ends?: [source: string, destination: string];
}

export type Show = (bytes: Uint8Array) => string;
/** A field's name, its offset and length within the layer, and how it is shown if not as a number. */
export type Row = [name: string, offset: number, length: number, show?: Show];

export const numberIn = (bytes: Uint8Array): number => bytes.reduce((value, byte) => value * 256 + byte, 0);

export const asHex: Show = (bytes) => `0x${Array.from(bytes, (byte) => hex(byte, 2)).join("")}`;
export const asMac: Show = (bytes) => formatMac(readMac(bytes));
export const asIpv4: Show = (bytes) => formatIpv4(readUint32(bytes, 0));
export const asIpv6: Show = formatIpv6;
/** Nothing but printable ASCII, so that a packet cannot reorder or hide what is around it. */
export const asText: Show = (bytes) =>
  Array.from(bytes, (byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : "·")).join("");

/** From a table such as `IpProtocol`: `echoRequest` becomes "echo request". */
export function nameIn(table: Readonly<Record<string, number>>, value: number): string | undefined {
  const key = Object.keys(table).find((name) => table[name] === value);
  return key && /^[a-z]/.test(key) ? key.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`) : key;
}

export const oneOf =
  (table: Readonly<Record<string, number>>, show: Show = (bytes) => `${numberIn(bytes)}`): Show =>
  (bytes) => {
    const name = nameIn(table, numberIn(bytes));
    return name ? `${name} (${show(bytes)})` : show(bytes);
  };

/** The rows that lie beyond the bytes are left out. */
export function layerOf(name: string, bytes: Uint8Array, value: string, rows: Row[]): Layer {
  const fields = rows
    .filter(([, offset, length]) => length > 0 && offset + length <= bytes.length)
    .map(([field, offset, length, show = numberIn]) => ({
      name: field,
      value: String(show(bytes.subarray(offset, offset + length))),
      offset: bytes.byteOffset + offset,
      length,
    }));
  return { name, value, offset: bytes.byteOffset, length: bytes.length, fields };
}
