/** A platform in a form that commands can change, and the way back to the text of a BSD file. */
import { type Definition, type DeviceGroup, KIBIBYTE, MEBIBYTE, type SettingValue } from "@simlab/machine";
import { formatMac, readMac } from "@simlab/wire";
import { Document, isScalar, visit } from "yaml";

export const EMPTY_PLATFORM = `format: 1
memory: 128M
devices:
  apic: { type: local-apic }
adapters: { type: e1000, slots: [3, 4, 5, 6, 7, 8, 9, 10] }
`;

export const ADDRESS_SETTINGS = ["port", "base"];

export interface Part {
  readonly name: string;
  readonly typeName: string;
  readonly settings: Readonly<Record<string, SettingValue>>;
  readonly needsFirmware?: boolean;
}

/** From an output to an input, each written as `device.pin`. */
export type Wire = readonly [from: string, to: string];

export interface Blueprint {
  readonly memory: number;
  parts: Part[];
  wires: Wire[];
  /** All the wires of a machine that runs firmware. */
  firmwareWires: Wire[];
  groups: DeviceGroup[];
  readonly bay: Definition["adapters"];
  /** Of the adapters in the bay. */
  macs: Uint8Array[];
}

export const ownerOf = (pin: string): string => pin.split(".")[0];

export function wiresOf({ connections }: Pick<Definition, "connections">): Wire[] {
  return connections.map(({ from, to }) => [`${from.device}.${from.pin}`, `${to.device}.${to.pin}`]);
}

export function blueprintOf(definition: Definition, memory: number, macs: readonly Uint8Array[]): Blueprint {
  const { devices, firmware, adapters, groups } = definition;
  const wires = wiresOf(definition);
  const replacing = firmware ? wiresOf(firmware) : [];
  return {
    memory,
    parts: [...devices, ...(firmware?.devices ?? []).map((device) => ({ ...device, needsFirmware: true }))],
    wires,
    firmwareWires: [...wires.filter(([from]) => !replacing.some(([other]) => other === from)), ...replacing],
    groups: structuredClone([...groups]),
    bay: adapters,
    macs: [...macs],
  };
}

export function formatSetting(value: SettingValue): string | number {
  return typeof value === "number" ? value : formatMac(readMac(value)).toUpperCase();
}

const inputsOf = (wires: readonly Wire[], output: string): string[] =>
  wires.flatMap(([from, to]) => (from === output ? to : []));

/** The keys `devices` and `connections`, as BSD and group files have them. */
export function section(parts: readonly Part[], wires: readonly Wire[]): object {
  const describe = ({ typeName, settings }: Part): object => ({
    type: typeName,
    ...Object.fromEntries(Object.entries(settings).map(([name, value]) => [name, formatSetting(value)])),
  });
  return {
    devices: Object.fromEntries(parts.map((part) => [part.name, describe(part)])),
    connections: wires.length ? Object.fromEntries(wires.map(([from]) => [from, inputsOf(wires, from)])) : undefined,
  };
}

/** With a line for each device and each output. */
export function formatYaml(contents: object): string {
  const document = new Document(contents, { aliasDuplicateObjects: false });
  visit(document, {
    Seq(_key, node) {
      node.flow = true;
    },
    Pair(_key, { key, value }) {
      if (isScalar(value) && typeof value.value === "number" && ADDRESS_SETTINGS.includes(String(key)))
        value.format = "HEX";
    },
    Map(_key, node) {
      node.flow = typeof node.get("type") === "string";
    },
  });
  return document.toString({ lineWidth: 0 });
}

export function formatBlueprint({ memory, parts, wires, firmwareWires, groups, bay }: Blueprint): string {
  const firmwareParts = parts.filter(({ needsFirmware }) => needsFirmware);
  const replacing = firmwareWires.filter(([from]) => `${inputsOf(wires, from)}` !== `${inputsOf(firmwareWires, from)}`);
  return formatYaml({
    format: 1,
    memory: memory % MEBIBYTE ? `${memory / KIBIBYTE}K` : `${memory / MEBIBYTE}M`,
    ...section(
      parts.filter(({ needsFirmware }) => !needsFirmware),
      wires,
    ),
    adapters: bay && { type: bay.typeName, slots: bay.slots },
    firmware: firmwareParts.length ? section(firmwareParts, replacing) : undefined,
    groups: groups.length ? Object.fromEntries(groups.map(({ name, ...group }) => [name, group])) : undefined,
  });
}
