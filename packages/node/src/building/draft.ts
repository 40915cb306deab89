import { adapterName, type DeviceGroup, InputError, type Machine, parseDefinition } from "@simlab/machine";
import { sameName } from "../shell/command.ts";
import { familyOf, findDevice } from "../shell/device-names.ts";
import type { Station } from "../workbench/station.ts";
import { type Blueprint, blueprintOf, formatBlueprint, ownerOf, type Wire } from "./blueprint.ts";

/** A machine's platform while a command looks at it or changes it. Nothing changes for good until `apply`. */
export class Draft {
  readonly plan: Blueprint;
  private readonly machine: Machine;

  constructor(readonly station: Station) {
    this.machine = station.machine;
    const { definition, macs = [] } = this.machine.options;
    this.plan = blueprintOf(definition, this.machine.ramBytes, macs);
  }

  /** Those of the machine as it is fitted. */
  get wires(): Wire[] {
    return this.machine.options.firmware ? this.plan.firmwareWires : this.plan.wires;
  }

  get adapters(): string[] {
    return this.plan.macs.map((_, index) => adapterName(index));
  }

  /** Of devices, and then of groups. */
  get names(): string[] {
    return [...this.machine.devices, ...this.plan.groups].map(({ name }) => name);
  }

  apply(): void {
    const { station, plan } = this;
    try {
      const definition = parseDefinition(formatBlueprint(plan), "", station.known.catalogue);
      station.rebuild({ definition: { ...definition, file: "This machine" }, macs: plan.macs });
    } catch (error) {
      // A place in a text that the user has never seen would only mislead.
      throw error instanceof InputError ? new InputError(error.message.replace(/^:\d+:\d+: /, "")) : error;
    }
  }

  find(reference: string): string {
    return findDevice(this.machine.devices, this.plan.groups, reference);
  }

  group(name: string): DeviceGroup | undefined {
    return this.plan.groups.find((group) => group.name === name);
  }

  parentOf(name: string): DeviceGroup | undefined {
    return this.plan.groups.find(({ devices }) => devices.includes(name));
  }

  family(name: string): string[] {
    return familyOf(this.plan.groups, name);
  }

  typeOf(name: string): string {
    return this.machine.devices.find((fitted) => fitted.name === name)?.typeName ?? "group";
  }

  /** Each port's name, and the `device.pin` that it is. */
  ports(name: string): Record<string, string> {
    const { outputs, inputs } = this.machine.device(name) ?? {};
    const pins = Object.keys({ ...outputs, ...inputs });
    return this.group(name)?.ports ?? Object.fromEntries(pins.map((pin) => [pin, `${name}.${pin}`]));
  }

  pin(name: string, port: string): string {
    const ports = this.ports(name);
    const found = Object.keys(ports).find((candidate) => sameName(candidate, port));
    if (found) return ports[found];
    throw new InputError(`${name} has no port "${port}". Its ports are: ${Object.keys(ports).join(", ") || "none"}.`);
  }

  isOutput(pin: string): boolean {
    const [device, name] = pin.split(".");
    return Object.hasOwn(this.machine.device(device)?.outputs ?? {}, name);
  }

  /** The wires that have just one end in this device or group. */
  outerWires(name: string): Wire[] {
    const family = this.family(name);
    return this.wires.filter(([from, to]) => family.includes(ownerOf(from)) !== family.includes(ownerOf(to)));
  }

  connect(wire: Wire): void {
    const { plan } = this;
    const needsFirmware = plan.parts.some((part) => part.needsFirmware && wire.map(ownerOf).includes(part.name));
    for (const wires of needsFirmware ? [plan.firmwareWires] : [plan.wires, plan.firmwareWires]) {
      if (!wires.some(([from, to]) => from === wire[0] && to === wire[1])) wires.push(wire);
    }
  }

  cut(isCut: (wire: Wire) => boolean): void {
    const { plan } = this;
    plan.wires = plan.wires.filter((wire) => !isCut(wire));
    plan.firmwareWires = plan.firmwareWires.filter((wire) => !isCut(wire));
  }

  /** Refuses an adapter of the bay, or a further CPU's APIC, which the platform does not list one by one. */
  requireListed(name: string): void {
    if (this.group(name) || this.plan.parts.some((part) => part.name === name)) return;
    const { adapters } = this;
    if (!adapters.includes(name)) throw new InputError(`${name} is part of a CPU.`);
    throw new InputError(
      `${name} is in the platform's adapter slots, from which only ${adapters.at(-1)} can be deleted.`,
    );
  }

  /** With all that is inside it, and its wires. */
  remove(name: string): void {
    const { plan } = this;
    this.requireListed(name);
    const family = this.family(name);
    const stays = (other: string): boolean => !family.includes(other);
    this.cut((wire) => !wire.map(ownerOf).every(stays));
    plan.parts = plan.parts.filter((part) => stays(part.name));
    plan.groups = plan.groups
      .filter((group) => stays(group.name))
      .map(({ name, devices, ports }) => ({
        name,
        devices: devices.filter(stays),
        ports: Object.fromEntries(Object.entries(ports).filter(([, pin]) => stays(ownerOf(pin)))),
      }));
  }

  /** `wanted`, or that with a number. */
  freeName(wanted: string): string {
    const { parts, groups, bay } = this.plan;
    const adapters = bay?.slots.map((_, index) => adapterName(index)) ?? [];
    const taken = [...[...parts, ...groups].map(({ name }) => name), ...adapters, "shell"];
    let name = wanted;
    for (let number = 2; taken.some((other) => sameName(other, name)); number++) name = `${wanted}-${number}`;
    return name;
  }
}
