export type { AccessSize, CpuPins, PhysicalMemory } from "@simlab/cpu";
export type { AcpiImage } from "./boot/acpi.ts";
export type { DirectBoot } from "./boot/direct-boot.ts";
export { parseBootOrder } from "./boot/firmware-boot.ts";
export type { FirmwarePlan } from "./boot/firmware-plan.ts";
export { ascii, doubleWord, quadWord, word } from "./boot/little-endian.ts";
export { memoryRange } from "./boot/memory-map.ts";
export { isMultibootFile } from "./boot/multiboot.ts";
export { adapterName, type FittedDevice } from "./bsd/assemble.ts";
export { type Definition, type DeviceGroup, withFirmwareSection } from "./bsd/definition.ts";
export { type GroupFile, readGroupFile } from "./bsd/groups.ts";
export { parseDefinition, readDefinition } from "./bsd/parse.ts";
export type { FixedRegion, Region, Window } from "./buses/address-bus.ts";
export { DeliveryMode, type InterruptTarget } from "./buses/interrupt-bus.ts";
export { OptionRom } from "./buses/option-rom.ts";
export { barOffset, PciCommand, PciConfig, type PciFunction, pciInterruptLine } from "./buses/pci.ts";
export type { BusAccess } from "./buses/traffic.ts";
export * from "./checkpoint/index.ts";
export { type MachineSetup, SavedMachine, type SaveOptions, saveMachine } from "./checkpoint/saved-machine.ts";
export { ChunkQueue } from "./chunk-queue.ts";
export { Clock, cyclesIn, MICROSECOND, MILLISECOND, NEVER, SECOND, type Timer, ticksFor } from "./clock.ts";
export * from "./device.ts";
export type * from "./ethernet.ts";
export * from "./firmware.ts";
export { InputError, withFileErrors } from "./input-error.ts";
export { Machine, type MachineSnapshot } from "./machine.ts";
export type { MachineOptions, PowerEvent } from "./machine-options.ts";
export { KIBIBYTE, MEBIBYTE, PAGE_BYTES, parseMemorySize } from "./memory-size.ts";
export { Input, numberedPins, Output } from "./pins.ts";
export { type Register, RegisterFile, register } from "./registers.ts";
export {
  type Fields,
  restoreField,
  Saveable,
  type SavedRecord,
  SavedStateError,
  type SavedValue,
} from "./saved-state.ts";
