import type { CpuBus, PhysicalMemory, Processor } from "@simlab/cpu";
import type { FirmwarePlan } from "./boot/firmware-plan.ts";
import type { AddressBus, FixedRegion } from "./buses/address-bus.ts";
import type { InterruptBus } from "./buses/interrupt-bus.ts";
import type { PciBus, PciFunction } from "./buses/pci.ts";
import type { Clock } from "./clock.ts";
import type { EthernetPort } from "./ethernet.ts";
import type { FirmwareSetup } from "./firmware.ts";
import type { Input, Output } from "./pins.ts";
import type { Fields } from "./saved-state.ts";

/** All that a device may reach. The host's clock and random source are not among it. */
export interface Board {
  readonly clock: Clock;
  readonly processor: Processor;
  readonly memory: PhysicalMemory;
  /** RAM is the first part of `memory.bytes`. */
  readonly ramBytes: number;
  readonly ports: AddressBus;
  readonly mappedRegisters: AddressBus;
  readonly pci: PciBus;
  readonly interrupts: InterruptBus;
  /** The date at power-on, in seconds since 1970 UTC. */
  readonly startDate: number;
  /** These take effect when the current instruction ends. */
  requestReset(): void;
  requestPowerOff(): void;
  /** Leaves the machine as it is, for a look at it. `reason` completes "The machine stopped: ...". */
  requestStop(reason: string): void;
  /** Between instructions: enters the machine's kernel, if it has one, in place of firmware's own choice. */
  loadKernel(): boolean;
  /** Hands out the `memoryBytes` that the device's type declares, as an offset into `memory.bytes`. */
  allocateMemory(bytes: number): number;
  /** The path of the image file that a user means by this name. */
  findImage(name: string): string;
  /** Tells the user of a problem that does not stop the machine. */
  warn(message: string): void;
  /** A line for a log that the user has turned on. */
  log(source: Device, message: string): void;
}

export interface Command {
  /** The names of its arguments, as its usage shows them. The last may repeat if it ends in "...". */
  readonly parameters: readonly string[];
  readonly summary: string;
  /** Returns what to print. Throws an error that names the cause. */
  run(...values: string[]): string;
}

/** The host's end of a serial cable. */
export interface SerialPort {
  /** `listener` is called in the middle of an instruction, with each byte that the guest sends. */
  attach(listener: (byte: number) => void): void;
  /** Queues bytes for the guest, which takes them at its own pace. */
  write(bytes: Uint8Array): void;
  /** How many of them it has yet to take. */
  readonly backlog: number;
  discardBacklog(): void;
}

/** A picture, as rows of red, green and blue bytes. */
export interface Frame {
  readonly width: number;
  readonly height: number;
  readonly pixels: Uint8Array;
}

/** What a monitor shows. Looking at it changes nothing. */
export interface Display {
  frame(): Frame;
  /** The rows of a text mode. Undefined in a graphics mode. */
  text(): string[] | undefined;
}

/** The part of the processor's bus that its local APIC answers. */
export type LocalController = Pick<
  CpuBus,
  "acknowledgeInterrupt" | "readMsr" | "writeMsr" | "readTaskPriority" | "writeTaskPriority"
>;

/** A device declares what it has, and the machine connects, resets, saves and restores it. */
export interface Device {
  /** All state that a guest could notice. Output levels and PCI configuration are saved without being listed. */
  readonly fields: Fields;
  readonly ports?: readonly FixedRegion[];
  readonly mappedRegisters?: readonly FixedRegion[];
  readonly pci?: PciFunction;
  readonly inputs?: Readonly<Record<string, Input>>;
  readonly outputs?: Readonly<Record<string, Output>>;
  readonly commands?: Readonly<Record<string, Command>>;
  readonly serial?: SerialPort;
  readonly ethernet?: EthernetPort;
  readonly display?: Display;
  readonly localController?: LocalController;
  /** At power-on and at every reset. */
  reset(): void;
  /** Rebuilds whatever derives from `fields`, once all devices have theirs back. */
  restored?(): void;
  /** Before a kernel is loaded directly: set up as firmware would, and tell the plan what its tables must say. */
  prepareBoot?(plan: FirmwarePlan): void;
  /** Once, before firmware first runs: load ROMs, and store what firmware will ask for. */
  installFirmware?(setup: FirmwareSetup): void;
  /** Returns true to keep the machine from resetting. */
  onTripleFault?(): boolean;
}

/** A setting without a default must be given. */
export type SettingSpecification =
  | { readonly kind: "integer"; readonly minimum: number; readonly maximum: number; readonly default?: number }
  | { readonly kind: "mac" };

export type SettingValue = number | Uint8Array;

type SettingsOf<Specifications> = {
  readonly [Name in keyof Specifications]: Specifications[Name] extends { kind: "mac" } ? Uint8Array : number;
};

export interface DeviceType {
  readonly settings: Readonly<Record<string, SettingSpecification>>;
  create(board: Board, settings: Readonly<Record<string, SettingValue>>): Device;
  /** Whole pages that the processor can reach as quickly as RAM, and that are saved with it. */
  memoryBytes(settings: Readonly<Record<string, SettingValue>>): number;
}

/** Device types, by the name that a BSD file's `type` gives. */
export type DeviceCatalogue = Readonly<Record<string, DeviceType>>;

export function deviceType<const Specifications extends Record<string, SettingSpecification>>(
  settings: Specifications,
  create: (board: Board, settings: SettingsOf<Specifications>) => Device,
  memoryBytes: (settings: SettingsOf<Specifications>) => number = () => 0,
): DeviceType {
  return {
    settings,
    create: (board, values) => create(board, values as SettingsOf<Specifications>),
    memoryBytes: (values) => memoryBytes(values as SettingsOf<Specifications>),
  };
}

export const PCI_SLOT = { kind: "integer", minimum: 0, maximum: 31 } as const;
