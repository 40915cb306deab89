import type { CpuBus, Processor } from "@simlab/cpu";
import type { DirectBoot } from "./boot/direct-boot.ts";
import type { Definition } from "./bsd/definition.ts";
import type { Firmware } from "./firmware.ts";

export interface MachineOptions {
  readonly definition: Definition;
  readonly createProcessor: (memoryBytes: number, bus: CpuBus) => Processor;
  /** Bytes of RAM. Default: the definition's. */
  readonly memory?: number;
  /** The address of each network adapter to fit. */
  readonly macs?: readonly Uint8Array[];
  /** The date at power-on, in seconds since 1970 UTC. */
  readonly startDate: number;
  /** The kernel to load at power-on and after every reset. With firmware, once that has set the machine up. */
  readonly boot?: DirectBoot;
  /** With this the machine has the devices of the definition's firmware section too. */
  readonly firmware?: Firmware;
  /** Whether a reset by the guest turns the machine off instead. */
  readonly haltOnReset?: boolean;
  /** Called between instructions, before the event takes effect. */
  readonly onPowerEvent?: (event: PowerEvent) => void;
  /** Default: a name is a path. */
  readonly findImage?: (name: string) => string;
  readonly onWarning?: (message: string) => void;
}

export type PowerEvent = "reset" | "powerOff" | "stop";
