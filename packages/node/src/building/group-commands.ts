import { writeFileSync } from "node:fs";
import { choose, parseSwitch } from "@simlab/devices";
import { type DeviceGroup, InputError, withFileErrors } from "@simlab/machine";
import { type Commands, command, sameName } from "../shell/command.ts";
import { refuseForm } from "../shell/unsupported.ts";
import type { Workbench } from "../workbench/workbench.ts";
import { addDevice } from "./add-device.ts";
import { formatYaml, ownerOf, section, type Wire } from "./blueprint.ts";
import { change } from "./build-commands.ts";
import { Draft } from "./draft.ts";

const OPTIONS = "ExternalPortMap|ExportDeviceState";
const isPortMap = (option: string): boolean => choose(option, { externalportmap: true, exportdevicestate: false });

function findGroup(draft: Draft, reference: string): DeviceGroup {
  const group = draft.group(draft.find(reference));
  if (!group) throw new InputError(`${reference} is not a group.`);
  return group;
}

function findChild(draft: Draft, group: DeviceGroup, reference: string): string {
  const child = draft.find(reference);
  if (draft.family(group.name).indexOf(child) < 1) throw new InputError(`${child} is not in ${group.name}.`);
  return child;
}

function groupDevices(draft: Draft, references: readonly string[]): string {
  const devices = [...new Set(references.map((reference) => draft.find(reference)))];
  const parent = draft.parentOf(devices[0]);
  for (const device of devices) {
    draft.requireListed(device);
    if (draft.parentOf(device) !== parent) throw new InputError(`${devices[0]} and ${device} are in different groups.`);
  }
  const group: DeviceGroup = { name: draft.freeName("group"), devices, ports: {} };
  if (parent) parent.devices = [...parent.devices.filter((device) => !devices.includes(device)), group.name];
  draft.plan.groups.push(group);
  const family = draft.family(group.name);
  for (const pin of draft.outerWires(group.name).flat()) {
    if (family.includes(ownerOf(pin))) group.ports[pin.replace(".", "-")] = pin;
  }
  return group.name;
}

function changePortMap(draft: Draft, group: DeviceGroup, [action = "", ...words]: readonly string[]): void {
  const parameters = choose(action, { add: ["CHILD", "PORT", "NAME"], delete: ["NAME"], rename: ["NAME", "NEW-NAME"] });
  if (words.length !== parameters.length) throw new InputError(`${action} takes ${parameters.join(" ")}.`);
  const isAdding = sameName(action, "add");
  const pin = isAdding ? draft.pin(findChild(draft, group, words[0]), words[1]) : draft.pin(group.name, words[0]);
  const ports = Object.entries(group.ports).filter(([name]) => isAdding || !sameName(name, words[0]));
  if (words.length > 1) {
    const name = words[words.length - 1];
    if (ports.some(([other]) => sameName(other, name))) throw new InputError(`${group.name} has a port "${name}".`);
    ports.push([name, pin]);
  } else if (draft.outerWires(group.name).flat().includes(pin) && !ports.some(([, other]) => other === pin)) {
    throw new InputError(`The port "${words[0]}" is connected. Disconnect it first.`);
  }
  group.ports = Object.fromEntries(ports);
}

function exportGroup(draft: Draft, group: DeviceGroup, name: string, description: string, file: string): void {
  const { known } = draft.station;
  if (name === "") throw new InputError("A group needs a name.");
  known.checkFree(name, file);
  const family = draft.family(group.name);
  const parts = draft.plan.parts.filter((part) => family.includes(part.name));
  const wires = draft.wires.filter((wire) => wire.every((pin) => family.includes(ownerOf(pin))));
  const text = formatYaml({ format: 1, name, description, ...section(parts, wires), ports: group.ports });
  withFileErrors(`write ${file}`, () => writeFileSync(file, text));
  known.loadGroup(file);
}

/** The new device takes the old one's place, and the connections of its ports, by their names. */
function swapDevice(draft: Draft, old: string, kind: string): string {
  const { plan } = draft;
  const [ports, family, parent] = [draft.ports(old), draft.family(old), draft.parentOf(old)?.name];
  const wires = draft.outerWires(old);
  const position = plan.parts.findIndex(({ name }) => family.includes(name));
  draft.remove(old);
  const remaining = plan.parts.length;
  const name = addDevice(draft, draft.station.known.find(kind), new Map());
  plan.parts.splice(position, 0, ...plan.parts.splice(remaining));
  if (parent) draft.group(parent)?.devices.push(name);
  const moved = (pin: string): string => {
    if (!family.includes(ownerOf(pin))) return pin;
    const port = Object.keys(ports).find((candidate) => ports[candidate] === pin) ?? pin;
    return draft.group(name) ? draft.pin(name, port) : `${name}.${port}`;
  };
  for (const wire of wires.map(([from, to]): Wire => [moved(from), moved(to)])) draft.connect(wire);
  return name;
}

export function groupCommands(bench: Workbench): Commands {
  return {
    groupDevices: command(["DEVICE..."], "Makes a group of devices, and shows its name.", (...references) =>
      change(bench, (draft) => groupDevices(draft, references)),
    ),
    ungroupDevice: command(["GROUP"], "Dissolves a group. Its devices stay.", (reference) =>
      change(bench, (draft) => {
        const group = findGroup(draft, reference);
        const parent = draft.parentOf(group.name);
        if (parent) parent.devices = parent.devices.flatMap((name) => (name === group.name ? group.devices : name));
        draft.plan.groups = draft.plan.groups.filter((other) => other !== group);
      }),
    ),
    setDeviceGroupOption: command(
      ["GROUP", OPTIONS, "ARGUMENTS..."],
      "Changes a group's ports: Add CHILD PORT NAME, Delete NAME or Rename NAME NEW-NAME.",
      (reference, option, ...words) => {
        if (isPortMap(option))
          return change(bench, (draft) => changePortMap(draft, findGroup(draft, reference), words));
        findGroup(new Draft(bench.current), reference);
        if (parseSwitch(words[words.length - 1])) refuseForm("groupState");
      },
    ),
    getDeviceGroupOption: command(
      ["GROUP", OPTIONS, "[CHILD]"],
      "Lists a group's ports, or whose state it exports.",
      (reference, option, child) => {
        const draft = new Draft(bench.current);
        const group = findGroup(draft, reference);
        const children = child === undefined ? group.devices : [findChild(draft, group, child)];
        if (!isPortMap(option)) return children.map((name) => `${name} 0`).join("\n");
        const family = children.flatMap((name) => draft.family(name));
        const ports = Object.entries(group.ports).filter(([, pin]) => family.includes(ownerOf(pin)));
        return ports.map(([name, pin]) => `${name}: ${pin}`).join("\n");
      },
    ),
    exportDeviceGroupToFile: command(
      ["GROUP", "NAME", "DESCRIPTION", "[ICON]", "[HELP]", "[FLAGS]", "FILE.bsg"],
      "Writes a group's file, and makes it a known device. Icon, help and flags are for SimNow's windows.",
      (reference, name, description, ...rest) => {
        const draft = new Draft(bench.current);
        exportGroup(draft, findGroup(draft, reference), name, description, rest[rest.length - 1]);
      },
    ),
    swapDevice: command(
      ["DEVICE", "TYPE|GROUP|FILE.bsg"],
      "Replaces a device or group, keeps its connections, and shows the new name.",
      (reference, kind) => change(bench, (draft) => swapDevice(draft, draft.find(reference), kind)),
    ),
  };
}
