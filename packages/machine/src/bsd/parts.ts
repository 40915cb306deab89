/** What BSD files and groups' files have in common. */
import { parseNumeral, quoted } from "@simlab/input";
import type { DeviceCatalogue, SettingSpecification, SettingValue } from "../device.ts";
import type { Connection, DeviceDefinition, PinReference } from "./definition.ts";
import { type Entry, type Located, listChoices } from "./located-yaml.ts";

const FORMAT = 1;
const NAME = /^[a-z][a-z0-9-]*$/i;
const MAC = /^[0-9a-f]{2}([:-])[0-9a-f]{2}(\1[0-9a-f]{2}){4}$/i;

export function parseRoot(
  root: Located,
  what: string,
  required: readonly string[],
  optional: readonly string[],
): Record<string, Located> {
  // The format comes first: a later one may well have keys that we do not know.
  const entries = root.entries(what);
  const format = entries.find(({ name }) => name === "format")?.value;
  if (format && parseNumeral(format.scalar) !== FORMAT)
    format.fail(`this release of simlab reads only format ${FORMAT}.`);
  const anchorHolders = entries.map(({ name }) => name).filter((name) => name.startsWith("x-"));
  return root.record(what, ["format", ...required, ...optional, ...anchorHolders], ["format", ...required]);
}

export function checkName(name: string, key: Located, kind: string): string {
  if (NAME.test(name)) return name;
  return key.fail(`${quoted(name)} is not a ${kind} name. Use letters, digits and hyphens, and a letter first.`);
}

export function parseTypeName(value: Located, catalogue: DeviceCatalogue): string {
  const name = value.text("a device type");
  const known = [name, name.toLowerCase()].find((candidate) => Object.hasOwn(catalogue, candidate));
  if (known !== undefined) return known;
  return value.fail(`there is no device type ${quoted(name)}. The types are: ${listChoices(Object.keys(catalogue))}.`);
}

export function parseDevice({ name, key, value }: Entry, catalogue: DeviceCatalogue): DeviceDefinition {
  checkName(name, key, "device");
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
  const text = value.scalar;
  if (!MAC.test(text)) value.fail(`${name} must be an address like FA:CD:21:00:00:01.`);
  return Uint8Array.from(text.split(/[:-]/), (part) => Number.parseInt(part, 16));
}

export function parseConnections({ key, value }: Entry): Connection[] {
  const from = parsePin(key);
  return value.items().map((item) => ({ from, to: parsePin(item) }));
}

export function parsePin(value: Located): PinReference {
  const parts = value.text("a pin such as pic.irq4").split(".");
  if (parts.length !== 2) value.fail("expected a pin such as pic.irq4.");
  return { device: parts[0], pin: parts[1], place: value.place };
}
