/** Starts a kernel with no firmware, by doing firmware's work from outside the machine. */
import { barOffset, type PciBus, PciCommand, PciConfig, pciInterruptLine } from "../buses/pci.ts";
import type { Machine } from "../machine.ts";
import { alignUp } from "../memory-size.ts";
import { acpiTables } from "./acpi.ts";
import { isBzImage, loadBzImage } from "./bzimage.ts";
import { isElf, loadElf } from "./elf.ts";
import { enterKernel } from "./entry-state.ts";
import type { FirmwarePlan } from "./firmware-plan.ts";
import { type ImageSource, withImageFile } from "./image-file.ts";
import { ACPI_ADDRESS, LOW_MEMORY_END, PCI_MEMORY, PCI_PORTS, RESET_VECTOR } from "./layout.ts";
import { word } from "./little-endian.ts";
import { type KernelArguments, writeZeroPage } from "./zero-page.ts";

export interface DirectBoot extends KernelArguments {
  /** The path of a bzImage or an ELF vmlinux. */
  readonly kernel: ImageSource;
}

const BIOS_DATA_EXTENDED_AREA = 0x40e;
const BIOS_DATA_LOW_KIBIBYTES = 0x413;
const Opcode = { moveToDx: 0xba, moveToAl: 0xb0, outToDx: 0xee, halt: 0xf4 } as const;

export function bootDirectly(machine: Machine, boot: DirectBoot, earlierBoots: number): void {
  const { memory, ramBytes, pci } = machine;
  const ram = memory.bytes.subarray(0, ramBytes);
  const kernel = withImageFile("kernel", boot.kernel, (image) => {
    if (isElf(image)) return loadElf(image, memory, ramBytes);
    if (isBzImage(image)) return loadBzImage(image, memory, ramBytes);
    return image.refuse("it is neither a bzImage nor an ELF vmlinux");
  });
  writeZeroPage(ram, kernel, boot, earlierBoots);

  const plan: FirmwarePlan = {};
  for (const { device } of machine.devices) device.prepareBoot?.(plan);
  assignPciResources(pci, plan);
  if (plan.power) ram.set(acpiTables(plan, plan.power, pci), ACPI_ADDRESS);
  ram.set(word(LOW_MEMORY_END >> 4), BIOS_DATA_EXTENDED_AREA);
  ram.set(word(LOW_MEMORY_END >> 10), BIOS_DATA_LOW_KIBIBYTES);
  if (plan.resetRegister) {
    // For a kernel that reboots by jumping into the BIOS.
    const { port, value } = plan.resetRegister;
    ram.set([Opcode.moveToDx, ...word(port), Opcode.moveToAl, value, Opcode.outToDx, Opcode.halt], RESET_VECTOR);
  }
  enterKernel(machine.processor, kernel);
  memory.noteWrite(0, ramBytes);
}

function assignPciResources(pci: PciBus, plan: FirmwarePlan): void {
  const next: Record<"ports" | "memory", number> = { ports: PCI_PORTS.start, memory: PCI_MEMORY.start };
  for (const target of pci.functions.values()) {
    const { bars = [], interrupts, slot } = target.declaration;
    bars.forEach(({ space, length }, index) => {
      const base = alignUp(next[space], length);
      target.write(barOffset(target.declaration, index), 4, base);
      next[space] = base + length;
    });
    if (interrupts) target.write(PciConfig.interruptLine, 1, plan.pciInterrupts?.[pciInterruptLine(slot, 0)] ?? 0);
    target.write(PciConfig.command, 2, PciCommand.ports | PciCommand.memory);
  }
}
