/**
 * Our own option ROM (BIOS Boot Specification 1.01, appendix A). It writes to a port when firmware tries to boot from
 * it. It also reads that port before each call of the BIOS's keyboard service, which touches no port itself: so the
 * machine can tell when a program is only waiting for a key.
 */
import { ascii, BIOS_HOOK_PORT, word } from "@simlab/machine";

const ROM_BYTES = 512;
const Place = { entry: 3, headerPointer: 0x1a, header: 0x20, name: 0x40, boot: 0x50, start: 0x60, hook: 0xa0 } as const;
const Header = { checksum: 0x09, productName: 0x10, bootEntry: 0x1a, bytes: 0x20 } as const;
const HEADER_REVISION = 1;
const KEYBOARD_VECTOR = 0x16 * 4;

const ENTRY = [0xeb, Place.start - Place.entry - 2]; // jmp start
const BOOT = [
  [0xba, ...word(BIOS_HOOK_PORT)], // mov dx, port
  [0xee, 0xcb], // out dx, al; retf
].flat();
const HOOK = [
  [0x50, 0x52], // push ax; push dx
  [0xba, ...word(BIOS_HOOK_PORT), 0xec], // mov dx, port; in al, dx
  [0x5a, 0x58], // pop dx; pop ax
  [0xea], // jmp far, to the address that `start` stores here
].flat();
/** Firmware checks the ROM's sum again after `start` has changed it. */
const MEND_SUM = [
  [0x2e, 0x28, 0x06, ...word(ROM_BYTES - 1)], // sub [cs:last byte], al
  [0x2e, 0x28, 0x26, ...word(ROM_BYTES - 1)], // sub [cs:last byte], ah
].flat();
const START = [
  [0x1e, 0x66, 0x50], // push ds; push eax
  [0x31, 0xc0, 0x8e, 0xd8], // xor ax, ax; mov ds, ax
  [0x66, 0xa1, ...word(KEYBOARD_VECTOR)], // mov eax, [vector]
  [0x2e, 0x66, 0xa3, ...word(Place.hook + HOOK.length)], // mov [cs:end of hook], eax
  [...MEND_SUM, 0x66, 0xc1, 0xe8, 16, ...MEND_SUM], // with shr eax, 16 between
  [0xc7, 0x06, ...word(KEYBOARD_VECTOR), ...word(Place.hook)], // mov word [vector], hook
  [0x8c, 0x0e, ...word(KEYBOARD_VECTOR + 2)], // mov [vector + 2], cs
  [0x66, 0x58, 0x1f, 0xcb], // pop eax; pop ds; retf
].flat();

const balance = (bytes: Uint8Array): number => -bytes.reduce((sum, byte) => sum + byte, 0);

export function handoverRom(): number[] {
  const rom = new Uint8Array(ROM_BYTES);
  rom.set([0x55, 0xaa, 1, ...ENTRY]);
  rom.set(word(Place.header), Place.headerPointer);
  rom.set(ascii("simlab"), Place.name);
  rom.set(BOOT, Place.boot);
  rom.set(START, Place.start);
  rom.set(HOOK, Place.hook);
  const header = rom.subarray(Place.header, Place.header + Header.bytes);
  header.set([...ascii("$PnP"), HEADER_REVISION, Header.bytes / 16]);
  header.set(word(Place.name), Header.productName);
  header.set(word(Place.boot), Header.bootEntry);
  header[Header.checksum] = balance(header);
  rom[ROM_BYTES - 1] = balance(rom);
  return [...rom];
}
