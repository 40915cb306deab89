import { barOffset, type Machine, type PciFunction, pciInterruptLine, withFirmwareSection } from "@simlab/machine";
import { hex } from "../debugger/numbers.ts";
import type { DeviceView } from "./views.ts";

function pciOf(pci: PciFunction): DeviceView["pci"] {
  const { declaration } = pci;
  const { slot, function: number = 0, bars = [], firstBar = 0, isPresent } = declaration;
  return {
    address: `00:${hex(slot, 1)}.${number}`,
    isPresent: isPresent?.() ?? true,
    config: [...pci.config],
    bars: bars.map(({ space, length }, index) => ({
      number: firstBar + index,
      space,
      base: (pci.read(barOffset(declaration, index), 4) & -length) >>> 0,
      length,
    })),
  };
}

interface Pin {
  device: string;
  pin: string;
}

/** No platform lists these: a function's slot decides which of the host bridge's lines it drives. */
function pciInterrupts({ devices, pci: bus }: Machine): { from: Pin; to: Pin }[] {
  const outputs = devices.flatMap(({ name, device }) =>
    Object.entries(device.outputs ?? {}).map(([pin, output]) => ({ device: name, pin, output })),
  );
  return devices.flatMap(({ name, device: { pci } }) => {
    const line = pci?.declaration.interrupts && bus.lines[pciInterruptLine(pci.declaration.slot, 0)];
    const to = outputs.find(({ output }) => output === line);
    return to ? { from: { device: name, pin: "inta" }, to } : [];
  });
}

export function devicesOf(machine: Machine): DeviceView[] {
  const { options, devices } = machine;
  const definition = options.firmware ? withFirmwareSection(options.definition) : options.definition;
  const ends = [...definition.connections, ...pciInterrupts(machine)].flatMap(({ from, to }) => [
    { here: from, there: to, direction: "out" as const },
    { here: to, there: from, direction: "in" as const },
  ]);
  return devices.map(({ name, typeName, device }) => {
    const settings = Object.entries(definition.devices.find((planned) => planned.name === name)?.settings ?? {});
    return {
      name,
      type: typeName,
      settings: Object.fromEntries(settings.filter((entry): entry is [string, number] => typeof entry[1] === "number")),
      connections: ends
        .filter(({ here }) => here.device === name)
        .map(({ here, there, direction }) => ({
          pin: here.pin,
          direction,
          device: there.device,
          devicePin: there.pin,
        })),
      pci: device.pci && pciOf(device.pci),
    };
  });
}
