import { readFileSync } from "node:fs";
import { type DeviceCatalogue, PCI_SLOT, type SettingSpecification, type SettingValue } from "../device.ts";
import { InputError, withFileErrors } from "../input-error.ts";
import { parseMemorySize } from "../memory-size.ts";
import type { AdapterBay, Connection, Definition, DeviceDefinition, PinReference } from "./definition.ts";
import { type Entry, Located, listChoices } from "./located-yaml.ts";

const FORMAT = 1;
const NAME = /^[a-z][a-z0-9-]*$/i;
const MAC = /^[0-9a-f]{2}(:[0-9a-f]{2}){5}$/i;

export function readDefinition(file: string, catalogue: DeviceCatalogue): Definition {
  const bytes = withFileErrors(`read the platform ${file}`, () => readFileSync(file));
  if (bytes.includes(0)) {
    throw new InputError(`${file} is binary, as AMD's own BSD files are. simlab reads YAML ones, like its bsd/pc.bsd.`);
  }
  return parseDefinition(bytes.toString("utf8"), file, catalogue);
}

export function parseDefinition(text: string, file: string, catalogue: DeviceCatalogue): Definition {
  const root = Located.parse(text, file);
  // The format comes first: a later one may well have keys that we do not know.
  const format = root.entries("a BSD file").find(({ name }) => name === "format")?.value;
  if (format && format.scalar !== FORMAT) format.fail(`this release of simlab reads only format ${FORMAT}.`);
  const required = ["format", "memory", "devices"];
  const keys = root.record("a BSD file", [...required, "connections", "adapters", "firmware"], required);
  const parts = ({ devices, connections }: Record<string, Located>) => ({
    devices: devices.entries("devices").map((entry) => parseDevice(entry, catalogue)),
    connections: connections?.entries("connections").flatMap(parseConnections) ?? [],
  });
  return {
    file,
    source: text,
    memory: parseMemory(keys.memory),
    ...parts(keys),
    adapters: keys.adapters && parseAdapters(keys.adapters, catalogue),
    firmware: keys.firmware && parts(keys.firmware.record("firmware", ["devices", "connections"], ["devices"])),
  };
}

function parseMemory(value: Located): number {
  const text = value.text("a memory size such as 128M");
  try {
    return parseMemorySize(text);
  } catch (error) {
    return value.fail((error as InputError).message);
  }
}

function parseTypeName(value: Located, catalogue: DeviceCatalogue): string {
  const name = value.text("a device type");
  if (Object.hasOwn(catalogue, name)) return name;
  return value.fail(`there is no device type "${name}". The types are: ${listChoices(Object.keys(catalogue))}.`);
}

function parseDevice({ name, key, value }: Entry, catalogue: DeviceCatalogue): DeviceDefinition {
  if (!NAME.test(name)) key.fail(`"${name}" is not a device name. Use letters, digits and hyphens.`);
  const what = `device "${name}"`;
  const typeValue = value.entries(what).find((entry) => entry.name === "type")?.value;
  const typeName = parseTypeName(typeValue ?? value.fail(`${what} needs the key "type".`), catalogue);
  const type = catalogue[typeName];
  const given = value.record(what, ["type", ...Object.keys(type.settings)], []);
  const settings: Record<string, SettingValue> = {};
  for (const [setting, specification] of Object.entries(type.settings)) {
    const fallback = specification.kind === "integer" ? specification.default : undefined;
    settings[setting] = given[setting]
      ? parseSetting(setting, given[setting], specification)
      : (fallback ?? value.fail(`${what} needs the key "${setting}".`));
  }
  return { name, typeName, type, settings, place: key.place };
}

function parseSetting(name: string, value: Located, specification: SettingSpecification): SettingValue {
  if (specification.kind === "integer") return value.integer(name, specification.minimum, specification.maximum);
  const text = String(value.scalar);
  if (!MAC.test(text)) value.fail(`${name} must be an address like FA:CD:21:00:00:01.`);
  return Uint8Array.from(text.split(":"), (part) => Number.parseInt(part, 16));
}

function parseConnections({ key, value }: Entry): Connection[] {
  const from = parsePin(key);
  return value.items().map((item) => ({ from, to: parsePin(item) }));
}

function parsePin(value: Located): PinReference {
  const parts = value.text("a pin such as pic.irq4").split(".");
  if (parts.length !== 2) value.fail("expected a pin such as pic.irq4.");
  return { device: parts[0], pin: parts[1], place: value.place };
}

function parseAdapters(value: Located, catalogue: DeviceCatalogue): AdapterBay {
  const keys = value.record("adapters", ["type", "slots"], ["type", "slots"]);
  const typeName = parseTypeName(keys.type, catalogue);
  const type = catalogue[typeName];
  if (!type.settings.mac || !type.settings.slot) keys.type.fail(`"${typeName}" is not a PCI network adapter.`);
  const slots = keys.slots.items().map((slot) => slot.integer("a slot", PCI_SLOT.minimum, PCI_SLOT.maximum));
  return { typeName, type, slots, place: keys.slots.place };
}
