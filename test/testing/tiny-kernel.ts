export const TINY_KERNEL_ADDRESS = 0x100000;

/** An x86-64 ELF file of one segment, which holds this code and then `zeroed` bytes that are not in the file. */
export function tinyKernel(code: Uint8Array | string, { address = TINY_KERNEL_ADDRESS, zeroed = 0 } = {}): Buffer {
  const bytes = typeof code === "string" ? Buffer.from(code.replace(/\s/g, ""), "hex") : code;
  const headers = Buffer.alloc(120);
  headers.write("\x7fELF\x02\x01\x01", "latin1");
  for (const [offset, value] of [
    [16, 2],
    [18, 62],
    [54, 56],
    [56, 1],
    [64, 1],
  ])
    headers.writeUInt16LE(value, offset);
  const wide = { 24: address, 32: 64, 72: 120, 80: address, 88: address, 96: bytes.length, 104: bytes.length + zeroed };
  for (const [offset, value] of Object.entries(wide)) headers.writeBigUInt64LE(BigInt(value), Number(offset));
  return Buffer.concat([headers, bytes]);
}
