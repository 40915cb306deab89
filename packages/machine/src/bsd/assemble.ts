import type { Board, Device } from "../device.ts";
import { InputError } from "../input-error.ts";
import type { Definition, DeviceDefinition, PinReference } from "./definition.ts";
import { listChoices } from "./located-yaml.ts";

export interface FittedDevice {
  readonly name: string;
  readonly typeName: string;
  readonly device: Device;
}

/** The name under which the adapter with this index is fitted. */
export function adapterName(index: number): string {
  return `nic${index}`;
}

/** Builds the platform's devices and one adapter for each address, puts them on the buses and wires their pins. */
export function assemble(definition: Definition, macs: readonly Uint8Array[], board: Board): FittedDevice[] {
  const fitted: FittedDevice[] = [];
  for (const planned of [
    ...definition.devices,
    ...furtherApics(definition, board.processor.cpus.length),
    ...adapters(definition, macs),
  ]) {
    if (fitted.some(({ name }) => name === planned.name)) {
      throw new InputError(
        `${planned.place}: the name "${planned.name}" is needed for an adapter, an APIC or another device. Rename the device.`,
      );
    }
    fitted.push({ name: planned.name, typeName: planned.typeName, device: build(planned, board) });
  }
  for (const { from, to } of definition.connections) {
    findPin(fitted, from, "output", (device) => device.outputs).connect(
      findPin(fitted, to, "input", (device) => device.inputs),
    );
  }
  return fitted;
}

/** The platform's local APIC is the first CPU's. Each further CPU gets one like it, with no pins connected. */
function furtherApics({ devices }: Definition, cpus: number): DeviceDefinition[] {
  const first = devices.find(({ typeName }) => typeName === "local-apic");
  return first ? Array.from({ length: cpus - 1 }, (_, index) => ({ ...first, name: `${first.name}${index + 1}` })) : [];
}

function adapters({ adapters: bay, file }: Definition, macs: readonly Uint8Array[]): DeviceDefinition[] {
  const room = bay?.slots.length ?? 0;
  if (macs.length > room) throw new InputError(`${file} has slots for ${room} network adapters, not ${macs.length}.`);
  if (!bay) return [];
  return macs.map((mac, index) => ({ ...bay, name: adapterName(index), settings: { slot: bay.slots[index], mac } }));
}

function build({ name, type, settings, place }: DeviceDefinition, board: Board): Device {
  board.ports.claimant = board.mappedRegisters.claimant = name;
  try {
    const device = type.create(board, settings);
    for (const region of device.ports ?? []) board.ports.claimFixed(region);
    for (const region of device.mappedRegisters ?? []) board.mappedRegisters.claimFixed(region);
    return device;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`${place}: device "${name}" does not fit: ${error.message}.`);
  }
}

function findPin<Pin>(
  fitted: readonly FittedDevice[],
  reference: PinReference,
  kind: string,
  pinsOf: (device: Device) => Readonly<Record<string, Pin>> | undefined,
): Pin {
  const { device: name, pin, place } = reference;
  const owner = fitted.find((candidate) => candidate.name === name);
  if (!owner) {
    const names = listChoices(fitted.map((candidate) => candidate.name));
    throw new InputError(`${place}: there is no device "${name}". The devices are: ${names}.`);
  }
  const pins = pinsOf(owner.device) ?? {};
  if (Object.hasOwn(pins, pin)) return pins[pin];
  throw new InputError(
    `${place}: "${name}" has no ${kind} "${pin}". Its ${kind}s are: ${listChoices(Object.keys(pins))}.`,
  );
}
