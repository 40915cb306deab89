import { type GroupFile, InputError } from "@simlab/machine";
import { freshAddress } from "../cli/addresses.ts";
import { nameFrom } from "../shell/device-names.ts";
import { type Part, wiresOf } from "./blueprint.ts";
import type { Draft } from "./draft.ts";
import { freeAddresses, settle } from "./settings.ts";

const SERIAL_NAMES = ["com1", "com2", "com3", "com4"];

function firstAddress({ station }: Draft): string {
  return station.settings.machine.nics?.[0]?.mac ?? freshAddress(false, station.number);
}

function addPart(draft: Draft, wanted: Part, given: ReadonlyMap<string, string>): void {
  const type = draft.station.known.catalogue[wanted.typeName];
  draft.plan.parts.push(settle(draft.plan, wanted, type, given, firstAddress(draft)));
}

/** A setting of a child is given as `child.setting`. */
function addGroup(draft: Draft, name: string, file: GroupFile, given: ReadonlyMap<string, string>): void {
  const settingsOf = (child: string): [string, string][] =>
    [...given].flatMap(([key, value]) => (key.startsWith(`${child}.`) ? [[key.slice(child.length + 1), value]] : []));
  const stray = [...given.keys()].find((key) => !file.devices.some((child) => key.startsWith(`${child.name}.`)));
  if (stray !== undefined) {
    const children = file.devices.map((child) => child.name).join(", ");
    throw new InputError(`Write "${stray}" as CHILD.SETTING. The group's children are: ${children}.`);
  }
  const group = { name, devices: [] as string[], ports: {} };
  draft.plan.groups.push(group);
  const names = new Map<string, string>();
  for (const child of file.devices) {
    const part = { ...child, name: draft.freeName(child.name) };
    names.set(child.name, part.name);
    addPart(draft, part, new Map(settingsOf(child.name)));
  }
  const renamed = (pin: string): string => pin.replace(/^[^.]+/, (child) => names.get(child) ?? child);
  for (const [from, to] of wiresOf(file)) draft.connect([renamed(from), renamed(to)]);
  group.devices = [...names.values()];
  group.ports = Object.fromEntries(Object.entries(file.ports).map(([port, pin]) => [port, renamed(pin)]));
}

function usualName(draft: Draft, known: string | GroupFile): string {
  // A lab looks for these names.
  const serialName = known === "uart" && SERIAL_NAMES.find((name) => draft.freeName(name) === name);
  return serialName || draft.freeName(typeof known === "string" ? known : nameFrom(known.name));
}

/** Gives the new device's name, which the setting `name` may choose. */
export function addDevice(draft: Draft, known: string | GroupFile, assignments: ReadonlyMap<string, string>): string {
  const { plan } = draft;
  if (known === plan.bay?.typeName && assignments.size === 0 && plan.macs.length < plan.bay.slots.length) {
    plan.macs.push(freeAddresses(plan, firstAddress(draft))[0]);
    return draft.adapters[plan.macs.length - 1];
  }
  const given = new Map(assignments);
  const name = given.get("name") ?? usualName(draft, known);
  given.delete("name");
  if (draft.freeName(name) !== name) throw new InputError(`The name "${name}" is taken.`);
  if (typeof known === "string") addPart(draft, { name, typeName: known, settings: {} }, given);
  else addGroup(draft, name, known, given);
  return name;
}
