/** Where the loader puts things, in physical memory and in port space. */

export const GDT_ADDRESS = 0x500;
export const BOOT_PARAMETERS_ADDRESS = 0x7000;
export const SETUP_DATA_ADDRESS = 0x8000;
/** Six pages: they map the first 4 GiB onto itself. */
export const PAGE_TABLES_ADDRESS = 0x9000;
export const STACK_TOP = 0x10000;
export const COMMAND_LINE_ADDRESS = 0x20000;
export const LOW_MEMORY_END = 0x9fc00;
/** From here to 1 MiB is firmware's, and is where a kernel looks for the root of the ACPI tables. */
export const ACPI_ADDRESS = 0xe0000;
export const RESET_VECTOR = 0xffff0;
export const HIGH_MEMORY_START = 0x100000;

export const PCI_PORTS = { start: 0xc000, end: 0x10000 } as const;
export const PCI_MEMORY = { start: 0xe0000000, end: 0xfec00000 } as const;
