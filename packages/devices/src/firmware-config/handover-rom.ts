/** An option ROM (BIOS Boot Specification 1.01, appendix A) that tells the host when firmware tries to boot from it. */
import { ascii, word } from "@simlab/machine";

export const HANDOVER_PORT = 0x51f;

const ROM_BYTES = 512;
const Place = { headerPointer: 0x1a, header: 0x20, code: 0x40, name: 0x50 } as const;
const Header = { checksum: 0x09, productName: 0x10, bootEntry: 0x1a, bytes: 0x20 } as const;
const HEADER_REVISION = 1;
const Opcode = { moveToDx: 0xba, outToDx: 0xee, farReturn: 0xcb } as const;

const balance = (bytes: Uint8Array): number => -bytes.reduce((sum, byte) => sum + byte, 0);

export function handoverRom(): number[] {
  const rom = new Uint8Array(ROM_BYTES);
  rom.set([0x55, 0xaa, 1, Opcode.farReturn]);
  rom.set(word(Place.header), Place.headerPointer);
  rom.set([Opcode.moveToDx, ...word(HANDOVER_PORT), Opcode.outToDx, Opcode.farReturn], Place.code);
  rom.set(ascii("simlab"), Place.name);
  const header = rom.subarray(Place.header, Place.header + Header.bytes);
  header.set([...ascii("$PnP"), HEADER_REVISION, Header.bytes / 16]);
  header.set(word(Place.name), Header.productName);
  header.set(word(Place.code), Header.bootEntry);
  header[Header.checksum] = balance(header);
  rom[ROM_BYTES - 1] = balance(rom);
  return [...rom];
}
