/** The processor's state at a kernel's 32-bit or 64-bit entry point, as the Linux/x86 boot protocol lays it down. */
import type { GeneralRegister, Processor } from "@simlab/cpu";
import { MEBIBYTE, PAGE_BYTES } from "../memory-size.ts";
import { BOOT_PARAMETERS_ADDRESS, GDT_ADDRESS, PAGE_TABLES_ADDRESS, STACK_TOP } from "./layout.ts";
import { doubleWord, quadWord } from "./little-endian.ts";
import type { LoadedKernel } from "./loaded-kernel.ts";

const CODE_SELECTOR = 0x10;
const DATA_SELECTOR = 0x18;
const Attributes = { long: 0xa09b, protected: 0xc09b, data: 0xc093 } as const;
const FLAT_LIMIT = 0xffffffff;
const Cr0 = { protection: 0x1n, extensionType: 0x10n, paging: 0x80000000n } as const;
const INTERRUPTS_OFF = 0x2n;
const CR4_PAE = 0x20n;
const EFER_LONG_MODE_ACTIVE = 0x500n;
const PRESENT_WRITABLE = 0x3;
const LARGE_PAGE = 0x80;
const ENTRIES_PER_TABLE = 512;
const DIRECTORIES = 4;

export function enterKernel(processor: Processor, { entry, mode, registers }: LoadedKernel): void {
  const flat = (attributes: number): number[] => [...doubleWord(0xffff), ...doubleWord((attributes << 8) | 0xf0000)];
  const gdt = [...quadWord(0), ...quadWord(0), ...flat(Attributes[mode]), ...flat(Attributes.data)];
  processor.memory.bytes.set(gdt, GDT_ADDRESS);
  processor.setSegment("gdtr", { selector: 0, base: BigInt(GDT_ADDRESS), limit: gdt.length - 1, attributes: 0 });
  if (mode === "long") {
    writeIdentityMap(processor.memory.bytes);
    processor.setRegister("cr4", CR4_PAE);
    processor.setRegister("cr3", BigInt(PAGE_TABLES_ADDRESS));
    processor.setRegister("efer", EFER_LONG_MODE_ACTIVE);
  }
  processor.setRegister("cr0", Cr0.protection | Cr0.extensionType | (mode === "long" ? Cr0.paging : 0n));
  processor.setSegment("cs", { selector: CODE_SELECTOR, base: 0n, limit: FLAT_LIMIT, attributes: Attributes[mode] });
  for (const name of ["ds", "es", "ss", "fs", "gs"] as const) {
    processor.setSegment(name, { selector: DATA_SELECTOR, base: 0n, limit: FLAT_LIMIT, attributes: Attributes.data });
  }
  for (const [name, value] of Object.entries(registers ?? { rsi: BOOT_PARAMETERS_ADDRESS })) {
    processor.setRegister(name as GeneralRegister, BigInt(value));
  }
  processor.setRegister("rflags", INTERRUPTS_OFF);
  processor.setRegister("rsp", BigInt(STACK_TOP));
  processor.setRegister("rip", BigInt(entry));
}

function writeIdentityMap(ram: Uint8Array): void {
  const pointerTable = PAGE_TABLES_ADDRESS + PAGE_BYTES;
  const directories = pointerTable + PAGE_BYTES;
  ram.fill(0, PAGE_TABLES_ADDRESS, directories + DIRECTORIES * PAGE_BYTES);
  const view = new DataView(ram.buffer, ram.byteOffset);
  const link = (table: number, index: number, entry: number): void =>
    view.setUint32(table + index * 8, entry + PRESENT_WRITABLE, true);
  link(PAGE_TABLES_ADDRESS, 0, pointerTable);
  for (let index = 0; index < DIRECTORIES; index++) link(pointerTable, index, directories + index * PAGE_BYTES);
  for (let index = 0; index < DIRECTORIES * ENTRIES_PER_TABLE; index++) {
    link(directories, index, index * 2 * MEBIBYTE + LARGE_PAGE);
  }
}
