import { readYamlText } from "@simlab/input";
import { isCheckpoint } from "../checkpoint/reader.ts";
import { type DeviceCatalogue, PCI_SLOT } from "../device.ts";
import { InputError } from "../input-error.ts";
import { parseMemorySize } from "../memory-size.ts";
import type { AdapterBay, Definition } from "./definition.ts";
import { parseGroups } from "./groups.ts";
import { Located } from "./located-yaml.ts";
import { parseConnections, parseDevice, parseRoot, parseTypeName } from "./parts.ts";

export function readDefinition(file: string, catalogue: DeviceCatalogue): Definition {
  if (isCheckpoint(file)) throw new InputError(`${file} is a checkpoint, where a platform is needed.`);
  const ifBinary = "it is binary, as AMD's own BSD files are. simlab reads YAML ones, like its bsd/pc.bsd.";
  return parseDefinition(readYamlText(file, { ifBinary }), file, catalogue);
}

export function parseDefinition(text: string, file: string, catalogue: DeviceCatalogue): Definition {
  const keys = parseRoot(
    Located.parse(text, file),
    "a BSD file",
    ["memory", "devices"],
    ["connections", "adapters", "firmware", "groups"],
  );
  const parts = ({ devices, connections }: Record<string, Located>) => ({
    devices: devices.entries("devices").map((entry) => parseDevice(entry, catalogue)),
    connections: connections?.entries("connections").flatMap(parseConnections) ?? [],
  });
  const platform = {
    file,
    source: text,
    memory: parseMemory(keys.memory),
    ...parts(keys),
    adapters: keys.adapters && parseAdapters(keys.adapters, catalogue),
    firmware: keys.firmware && parts(keys.firmware.record("firmware", ["devices", "connections"], ["devices"])),
  };
  const names = [...platform.devices, ...(platform.firmware?.devices ?? [])].map(({ name }) => name);
  return { ...platform, groups: parseGroups(keys.groups, names) };
}

function parseMemory(value: Located): number {
  const text = value.text("a memory size such as 128M");
  try {
    return parseMemorySize(text);
  } catch (error) {
    return value.fail((error as InputError).message);
  }
}

function parseAdapters(value: Located, catalogue: DeviceCatalogue): AdapterBay {
  const keys = value.record("adapters", ["type", "slots"], ["type", "slots"]);
  const typeName = parseTypeName(keys.type, catalogue);
  const type = catalogue[typeName];
  if (!type.settings.mac || !type.settings.slot) keys.type.fail(`"${typeName}" is not a PCI network adapter.`);
  const slots = keys.slots.items().map((slot) => slot.integer("a slot", PCI_SLOT.minimum, PCI_SLOT.maximum));
  return { typeName, type, slots, place: keys.slots.place };
}
