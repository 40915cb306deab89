/** Starts a kernel from outside the machine: after firmware, or doing firmware's work too. */
import { barOffset, type PciBus, PciCommand, PciConfig, pciInterruptLine } from "../buses/pci.ts";
import type { Machine } from "../machine.ts";
import { alignUp, KIBIBYTE } from "../memory-size.ts";
import { acpiImage } from "./acpi.ts";
import { isBzImage, loadBzImage } from "./bzimage.ts";
import { isElf, loadElf } from "./elf.ts";
import { enterKernel } from "./entry-state.ts";
import type { FirmwarePlan } from "./firmware-plan.ts";
import { type ImageSource, withImageFile } from "./image-file.ts";
import { ACPI_ADDRESS, LOW_MEMORY_END, PCI_MEMORY, PCI_PORTS, RESET_VECTOR } from "./layout.ts";
import { word } from "./little-endian.ts";
import type { BootEnvironment } from "./memory-map.ts";
import { isMultiboot, loadMultiboot, writeMultibootInfo } from "./multiboot.ts";
import { type KernelArguments, writeZeroPage } from "./zero-page.ts";

export interface DirectBoot extends KernelArguments {
  /** The path of a bzImage, an ELF vmlinux or a Multiboot kernel. */
  readonly kernel: ImageSource;
}

const BIOS_DATA_EXTENDED_AREA = 0x40e;
const BIOS_DATA_LOW_KIBIBYTES = 0x413;
const Opcode = { moveToDx: 0xba, moveToAl: 0xb0, outToDx: 0xee, halt: 0xf4 } as const;

/** Firmware keeps its tables and its drivers' buffers at the top of RAM, and does not tell the host how much. */
const FIRMWARE_SHARE = 512 * KIBIBYTE;

function startKernel({ memory, processor }: Machine, boot: DirectBoot, environment: BootEnvironment): void {
  const { usableEnd } = environment;
  const kernel = withImageFile("kernel", boot.kernel, (image) => {
    if (isMultiboot(image)) return loadMultiboot(image, memory, usableEnd);
    if (isElf(image)) return loadElf(image, memory, usableEnd);
    if (isBzImage(image)) return loadBzImage(image, memory, usableEnd);
    return image.refuse("it is neither a bzImage nor an ELF vmlinux, and has no Multiboot header");
  });
  const writeArguments = kernel.registers ? writeMultibootInfo : writeZeroPage;
  writeArguments(memory.bytes.subarray(0, usableEnd), kernel, boot, environment);
  enterKernel(processor, kernel);
  memory.noteWrite(0, usableEnd);
}

export function bootAfterFirmware(machine: Machine, boot: DirectBoot, earlierBoots: number): void {
  const { ramBytes, devices } = machine;
  const hasTextScreen = devices.some(({ device }) => device.display?.text() !== undefined);
  startKernel(machine, boot, { ramBytes, usableEnd: ramBytes - FIRMWARE_SHARE, hasTextScreen, earlierBoots });
}

export function bootDirectly(machine: Machine, boot: DirectBoot, earlierBoots: number): void {
  const { memory, ramBytes, pci } = machine;
  const ram = memory.bytes;
  const plan: FirmwarePlan = {};
  for (const { device } of machine.devices) device.prepareBoot?.(plan);
  assignPciResources(pci, plan);
  if (plan.power) ram.set(acpiImage(plan, plan.power, pci, ACPI_ADDRESS).bytes, ACPI_ADDRESS);
  ram.set(word(LOW_MEMORY_END >> 4), BIOS_DATA_EXTENDED_AREA);
  ram.set(word(LOW_MEMORY_END >> 10), BIOS_DATA_LOW_KIBIBYTES);
  if (plan.resetRegister) {
    // For a kernel that reboots by jumping into the BIOS.
    const { port, value } = plan.resetRegister;
    ram.set([Opcode.moveToDx, ...word(port), Opcode.moveToAl, value, Opcode.outToDx, Opcode.halt], RESET_VECTOR);
  }
  startKernel(machine, boot, { ramBytes, usableEnd: ramBytes, hasTextScreen: false, earlierBoots });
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
