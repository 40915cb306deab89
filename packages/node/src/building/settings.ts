/** The settings of a device that is being added: those that the user gives, and free values for the rest. */
import { type DeviceType, InputError, type SettingValue } from "@simlab/machine";
import { macBytes, parseMac } from "@simlab/wire";
import { adapterAddress } from "../build-machine.ts";
import { type Blueprint, formatSetting, type Part } from "./blueprint.ts";

const SERIAL_BASES = [0x3f8, 0x2f8, 0x3e8, 0x2e8];
const FIRST_FREE_SLOT = 2;
const PCI_SLOTS = 32;
/** A machine's further adapters differ from its first in the fourth byte of their address. */
const ADAPTER_STRIDE = 0x10000;
const MOST_ADAPTERS = 256;

/** From words such as `port=0x3e8`. */
export function parseAssignments(words: readonly string[]): Map<string, string> {
  return new Map(
    words.map((word) => {
      const [, name, value] = /^([^=]+)=(.+)$/.exec(word) ?? [];
      if (!name) throw new InputError(`Expected a setting such as port=0x3e8, not "${word}".`);
      return [name, value];
    }),
  );
}

export function freeAddresses({ parts, macs }: Blueprint, firstAddress: string): Uint8Array[] {
  const first = parseMac(firstAddress) ?? 0;
  const taken = [...macs, ...parts.flatMap(({ settings }) => settings.mac ?? [])].map(formatSetting);
  const all = Array.from({ length: MOST_ADAPTERS }, (_, index) => macBytes(first + index * ADAPTER_STRIDE));
  return all.filter((mac) => !taken.includes(formatSetting(mac)));
}

/** For a setting that no two devices may share: the values that are free, the preferred first. */
function freeValues(plan: Blueprint, typeName: string, setting: string): number[] | undefined {
  const isFree = (value: number): boolean => plan.parts.every(({ settings }) => settings[setting] !== value);
  if (typeName === "uart" && setting === "port") return SERIAL_BASES.filter(isFree);
  if (setting !== "slot") return undefined;
  const slots = Array.from({ length: PCI_SLOTS }, (_, slot) => slot).slice(FIRST_FREE_SLOT);
  return slots.filter((slot) => isFree(slot) && !plan.bay?.slots.includes(slot));
}

function parseValue(name: string, text: string, specification: DeviceType["settings"][string]): SettingValue {
  if (specification.kind === "mac") return adapterAddress(text);
  const { minimum, maximum } = specification;
  if (/^(\d+|0x[\da-f]+)$/i.test(text) && Number(text) >= minimum && Number(text) <= maximum) return Number(text);
  throw new InputError(`${name} must be a whole number from ${minimum} to ${maximum}, not "${text}".`);
}

/** `wanted` has the settings of a group's child, which give way to free ones where another device has them. */
export function settle(
  plan: Blueprint,
  wanted: Part,
  type: DeviceType,
  given: ReadonlyMap<string, string>,
  firstAddress: string,
): Part {
  const { typeName } = wanted;
  const unknown = [...given.keys()].find((name) => !Object.hasOwn(type.settings, name));
  if (unknown !== undefined) {
    const names = Object.keys(type.settings).join(", ") || "none";
    throw new InputError(`${typeName} has no setting "${unknown}". Its settings are: ${names}.`);
  }
  const settings: Record<string, SettingValue> = {};
  for (const [name, specification] of Object.entries(type.settings)) {
    const text = given.get(name);
    const standard = specification.kind === "integer" ? specification.default : undefined;
    let value: SettingValue | undefined = wanted.settings[name] ?? standard;
    const isTaken = plan.parts.some((part) => name in part.settings && `${part.settings[name]}` === `${value}`);
    if (text !== undefined) value = parseValue(name, text, specification);
    else if (specification.kind === "mac") value = freeAddresses(plan, firstAddress)[0];
    else if (standard === undefined && (value === undefined || isTaken)) {
      const free = freeValues(plan, typeName, name);
      if (free) value = free[0];
    }
    if (value === undefined) throw new InputError(`${typeName} needs a setting: add ${name}=VALUE.`);
    settings[name] = value;
  }
  return { name: wanted.name, typeName, settings };
}
