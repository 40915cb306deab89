import type { BusAccess, Machine } from "@simlab/machine";
import { hex } from "../debugger/numbers.ts";

export const IO_FEATURES = ["PCI", "IO", "MEM"] as const;
export type IoFeature = (typeof IO_FEATURES)[number];

/** The owner of what no device answers. */
export const UNCLAIMED = "unclaimed";

const CONFIG = { ADDRESS_PORT: 0xcf8, DATA_PORT: 0xcfc, DATA_BYTES: 4, ENABLE: 1 << 31 } as const;

/** Logs the processor's accesses under the names of the devices that answer them. */
export class IoLog {
  /** Such as "IO com1". */
  private readonly wanted = new Set<string>();
  private end: (() => void) | undefined;

  constructor(private readonly machine: Machine) {}

  isOn(device: string, feature: IoFeature): boolean {
    return this.wanted.has(`${feature} ${device}`);
  }

  turn(device: string, feature: IoFeature, on: boolean): void {
    this.wanted[on ? "add" : "delete"](`${feature} ${device}`);
    this.end?.();
    this.end = this.wanted.size > 0 ? this.machine.traffic.observe((access) => this.note(access)) : undefined;
  }

  private note(access: BusAccess): void {
    const { ports, mappedRegisters, pci, devices } = this.machine;
    const { space, address } = access;
    if (space === "memory") {
      this.write(mappedRegisters.ownerAt(address), "MEM", hex(address, 4), access);
      return;
    }
    this.write(ports.ownerAt(address), "IO", hex(address, 2), access);
    const lane = address - CONFIG.DATA_PORT;
    if (lane < 0 || lane >= CONFIG.DATA_BYTES || ports.ownerAt(address) === undefined) return;
    const selected = ports.read(CONFIG.ADDRESS_PORT, CONFIG.DATA_BYTES);
    if (!(selected & CONFIG.ENABLE)) return;
    const [bus, number, offset] = [(selected >> 16) & 0xff, (selected >> 8) & 0xff, (selected & 0xfc) + lane];
    const target = bus === 0 ? pci.find(number) : undefined;
    const owner = target && devices.find(({ device }) => device.pci === target)?.name;
    this.write(owner, "PCI", `${hex(bus, 1)}:${hex(number >> 3, 1)}.${number & 7}+${hex(offset, 1)}`, access);
  }

  private write(owner: string | undefined, feature: IoFeature, place: string, { write, value, size }: BusAccess): void {
    const { machine } = this;
    const device = owner ?? UNCLAIMED;
    if (this.isOn(device, feature))
      machine.onMessage?.(device, `${machine.now} ${feature} ${write ? "write" : "read"} ${place} ${hex(value, size)}`);
  }
}
