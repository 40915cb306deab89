import { Machine, type MachineOptions, type SavedRecord, withFirmwareSection } from "@simlab/machine";

/** Where each device's own memory lies. Devices are given it in their order, after RAM. */
function deviceMemory({ options, ramBytes, memory }: Machine): Map<string, Uint8Array> {
  const { devices } = options.firmware ? withFirmwareSection(options.definition) : options.definition;
  let end = ramBytes;
  return new Map(
    devices.map(({ name, type, settings }) => {
      const start = end;
      end += type.memoryBytes(settings);
      return [name, memory.bytes.subarray(start, end)];
    }),
  );
}

function identity({ options: { definition }, devices }: Machine, name: string): string {
  const planned = [...definition.devices, ...(definition.firmware?.devices ?? [])].find((part) => part.name === name);
  return JSON.stringify([devices.find((fitted) => fitted.name === name)?.typeName, planned?.settings]);
}

/**
 * A machine with other options, not yet on. The devices that it shares with the old one keep all that survives a
 * reset: drives and their journals, ROMs, CMOS and addresses. The old machine is left as it is.
 */
export function rebuildMachine(old: Machine, changes: Partial<MachineOptions>): Machine {
  const machine = new Machine({ ...old.options, ...changes });
  const isKept = (name: string): boolean => identity(old, name) === identity(machine, name);
  const oldMemory = deviceMemory(old);
  const places = deviceMemory(machine);
  const extents = [...places].flatMap(([name, place]) => {
    const bytes = oldMemory.get(name);
    const offset = place.byteOffset - machine.memory.bytes.byteOffset;
    return bytes?.length && isKept(name) ? [{ offset, bytes }] : [];
  });
  const { devices } = old.saveFields() as { devices: SavedRecord };
  machine.restore({
    // For its time, by which the devices' timers go.
    processor: (old.now > 0 ? old : machine).processor.save(),
    ram: { size: [...places.values()].reduce((sum, { length }) => sum + length, machine.ramBytes), extents },
    fields: { devices: Object.fromEntries(Object.entries(devices).filter(([name]) => isKept(name))) },
  });
  return machine;
}
