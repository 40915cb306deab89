/** Starting from the reset vector: the devices get their ROMs and what firmware will ask them. */
import { BOOT_DEVICES, type BootDevice, type Firmware } from "../firmware.ts";
import { InputError } from "../input-error.ts";
import type { Machine } from "../machine.ts";
import { acpiImage } from "./acpi.ts";
import type { FirmwarePlan } from "./firmware-plan.ts";

/** CMOS has room for three. */
const BOOT_ORDER = /^(?!.*(.).*\1)[acdn]{0,3}$/;

export function parseBootOrder(text: string): BootDevice[] {
  if (BOOT_ORDER.test(text)) return [...text] as BootDevice[];
  const choices = Object.entries(BOOT_DEVICES).map(([letter, name]) => `${letter} (${name})`);
  throw new InputError(`"${text}" is not a boot order. Give up to three of ${choices.join(", ")}, such as dc.`);
}

/** The devices must be reset afterwards: they say what the tables need by setting up as firmware is going to. */
export function installFirmware(machine: Machine, firmware: Firmware, hasKernel: boolean): void {
  const plan: FirmwarePlan = {};
  for (const { device } of machine.devices) device.prepareBoot?.(plan);
  if (!plan.hasBios) throw new InputError("This platform has no memory device for a BIOS, so it needs a kernel.");
  const acpi = plan.power && acpiImage(plan, plan.power, machine.pci, 0);
  const setup = { ...firmware, order: parseBootOrder(firmware.order), hasKernel, acpi };
  for (const { device } of machine.devices) device.installFirmware?.(setup);
}
