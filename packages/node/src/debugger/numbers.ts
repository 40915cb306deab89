export const hex = (value: number | bigint, bytes = 0): string => value.toString(16).padStart(2 * bytes, "0");

/** Eight digits, or sixteen if it needs more. */
export const hexAddress = (address: bigint): string => hex(address, address >> 32n ? 8 : 4);

export const fromLittleEndian = (bytes: Uint8Array): bigint =>
  bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);

export const toLittleEndian = (value: bigint, bytes: number): Buffer => Buffer.from(hex(value, bytes), "hex").reverse();
