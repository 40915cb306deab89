/** The ways in which a user may name a device. */
import { type DeviceGroup, InputError, type Machine } from "@simlab/machine";
import { sameName } from "./command.ts";

/** By our type: what the manual puts before the dot of a command, where that differs. */
const MODULE_NAMES: Readonly<Record<string, string>> = {
  uart: "serial",
  rtc: "cmos",
  "piix4-power": "acpi",
  ehci: "ehc",
};

/** What else the manual calls those of its devices that simlab has. */
const TITLES: readonly (readonly [RegExp, string])[] = [
  [/^USB JumpDrive$/i, "jumpdrive"],
  [/^(Memory Device|MemDevice)$/i, "memory"],
  [/^Intel.*Pro\/1000/i, "e1000"],
  [/^AweSim Processor$/i, "cpu"],
];

export const moduleName = (typeName: string): string =>
  Object.hasOwn(MODULE_NAMES, typeName) ? MODULE_NAMES[typeName] : typeName;

export function ourTypeName(name: string): string {
  const renamed = Object.keys(MODULE_NAMES).find((typeName) => sameName(MODULE_NAMES[typeName], name));
  return renamed ?? TITLES.find(([pattern]) => pattern.test(name))?.[1] ?? name;
}

/** A device's name that is like this text. */
export function nameFrom(text: string): string {
  const name = (text.toLowerCase().match(/[a-z0-9]+/g) ?? []).join("-");
  return /^[a-z]/.test(name) ? name : `group-${name}`;
}

/** The name that is meant by `com1`, `uart:1`, `USB JumpDrive #0` or `group -> com1`. */
export function findDevice(
  devices: readonly { readonly name: string; readonly typeName: string }[],
  groups: readonly DeviceGroup[],
  reference: string,
): string {
  const last = reference.split("->").at(-1)?.trim() ?? "";
  const [, kind, index = "0"] = /^(.*?)(?:(?::| ?#)(\d+))?$/s.exec(last) ?? [];
  const ofKind = [
    ...devices.filter(({ typeName }) => sameName(typeName, ourTypeName(kind))),
    ...groups.filter(({ name }) => sameName(name.replace(/-\d+$/, ""), nameFrom(kind))),
  ];
  const found = [...devices, ...groups].find(({ name }) => sameName(name, last)) ?? ofKind[Number(index)];
  if (found) return found.name;
  throw new InputError(`This machine has no device "${reference}". shell.modules lists those that it has.`);
}

/** The device or group itself, and all that is inside it. */
export function familyOf(groups: readonly DeviceGroup[], name: string): string[] {
  const children = groups.find((group) => group.name === name)?.devices ?? [];
  return [name, ...children.flatMap((child) => familyOf(groups, child))];
}

/** Whether the machine lacks such a device only because its kernel was loaded directly. */
export function needsFirmware({ options: { firmware, definition } }: Machine, kind: string): boolean {
  const spared = firmware ? [] : (definition.firmware?.devices ?? []);
  return spared.some(({ name, typeName }) => sameName(name, kind) || sameName(typeName, ourTypeName(kind)));
}
