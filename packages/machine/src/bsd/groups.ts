/** Groups of devices: in a BSD file, and as `.bsg` files from which the shell adds them to a machine. */
import { readYamlText } from "@simlab/input";
import type { DeviceCatalogue } from "../device.ts";
import { InputError } from "../input-error.ts";
import type { Definition, DeviceGroup } from "./definition.ts";
import { Located } from "./located-yaml.ts";
import { checkName, parseConnections, parseDevice, parsePin, parseRoot } from "./parts.ts";

export interface GroupFile extends Pick<Definition, "devices" | "connections"> {
  readonly name: string;
  readonly description: string;
  readonly ports: DeviceGroup["ports"];
}

function parsePorts(ports: Located | undefined, devices: readonly string[]): DeviceGroup["ports"] {
  const entries = (ports?.entries("ports") ?? []).map(({ name, key, value }) => {
    const { device, pin } = parsePin(value);
    if (!devices.includes(device)) value.fail(`there is no device "${device}".`);
    return [checkName(name, key, "port"), `${device}.${pin}`];
  });
  return Object.fromEntries(entries);
}

export function parseGroups(groups: Located | undefined, devices: readonly string[]): DeviceGroup[] {
  const entries = groups?.entries("groups") ?? [];
  const parents = new Map<string, string>();
  return entries.map(({ name, key, value }) => {
    if (devices.includes(checkName(name, key, "group"))) key.fail(`the name "${name}" is a device's.`);
    const keys = value.record(`group "${name}"`, ["devices", "ports"], ["devices"]);
    const children = keys.devices.items().map((item) => {
      const child = item.text("the name of a device or a group");
      if (!devices.includes(child) && !entries.some((entry) => entry.name === child)) {
        item.fail(`there is no device or group "${child}".`);
      }
      if (parents.has(child)) item.fail(`"${child}" is in the group "${parents.get(child)}" already.`);
      for (let outer: string | undefined = name; outer !== undefined; outer = parents.get(outer)) {
        if (outer === child) item.fail(`the group "${child}" would be inside itself.`);
      }
      parents.set(child, name);
      return child;
    });
    return { name, devices: children, ports: parsePorts(keys.ports, devices) };
  });
}

export function readGroupFile(file: string, catalogue: DeviceCatalogue): GroupFile {
  const text = readYamlText(file, { ifBinary: "it is binary, as AMD's own groups are. simlab reads YAML ones." });
  const keys = parseRoot(
    Located.parse(text, file),
    "a group's file",
    ["name", "devices"],
    ["description", "connections", "ports"],
  );
  const devices = keys.devices.entries("devices").map((entry) => parseDevice(entry, catalogue));
  const names = devices.map(({ name }) => name);
  const connections = keys.connections?.entries("connections").flatMap(parseConnections) ?? [];
  const stranger = connections.flatMap(({ from, to }) => [from, to]).find(({ device }) => !names.includes(device));
  if (stranger) throw new InputError(`${stranger.place}: there is no device "${stranger.device}" in this group.`);
  return {
    name: keys.name.text("a name"),
    description: keys.description?.text("a description") ?? "",
    devices,
    connections,
    ports: parsePorts(keys.ports, names),
  };
}
