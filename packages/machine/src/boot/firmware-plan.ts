import type { Input, Output } from "../pins.ts";

/** What the devices tell the loader, so that its tables describe the platform that the BSD file built. */
export interface FirmwarePlan {
  cpus?: number;
  localApicAddress?: number;
  ioApic?: { readonly id: number; readonly address: number; readonly pins: readonly Input[] };
  /** The 8259s' inputs, by IRQ. */
  isaInterrupts?: readonly Input[];
  /** The IRQ to which each of the PCI bus's four lines is steered. */
  pciInterrupts?: readonly number[];
  hasPciHost?: boolean;
  hasBios?: boolean;
  hasVga?: boolean;
  /** The 8042. */
  ps2?: { readonly ports: readonly number[]; readonly keyboard: Output; readonly mouse: Output };
  hpet?: { readonly address: number; readonly id: number };
  resetRegister?: { readonly port: number; readonly value: number };
  /** The century's index in CMOS, if there is a real-time clock. */
  centuryRegister?: number;
  /** ACPI's fixed hardware. Without it there are no ACPI tables. */
  power?: {
    readonly eventPort: number;
    readonly controlPort: number;
    readonly timerPort: number;
    readonly softOffType: number;
    readonly sci: Output;
  };
}

export type Power = NonNullable<FirmwarePlan["power"]>;

/** The index of the input that `output` drives, or -1. */
export function wiredIndex(inputs: readonly Input[] | undefined, output: Output): number {
  return inputs?.findIndex((input) => input.drivers.includes(output)) ?? -1;
}
