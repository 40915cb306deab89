import type { AcpiImage } from "./boot/acpi.ts";

/** Our option ROM reads this before each call of the BIOS's keyboard service, and writes it when it is booted. */
export const BIOS_HOOK_PORT = 0x51f;

/** The letters of a boot order, and what each stands for. */
export const BOOT_DEVICES = { a: "floppy", c: "disk", d: "CD", n: "network" } as const;
export type BootDevice = keyof typeof BOOT_DEVICES;

/** What a machine needs to start from the reset vector. The files are read once, when it is first turned on. */
export interface Firmware {
  /** Paths of ROM images. */
  readonly bios: string;
  readonly vgaBios?: string;
  readonly adapterRom?: string;
  /** Letters of `BOOT_DEVICES`, in the order in which to try them. */
  readonly order: string;
}

/** What the devices are told before firmware first runs. */
export interface FirmwareSetup extends Omit<Firmware, "order"> {
  readonly order: readonly BootDevice[];
  /** Whether a kernel is waiting for `Board.loadKernel`. */
  readonly hasKernel: boolean;
  readonly acpi?: AcpiImage;
}
