import { writeFileSync } from "node:fs";
import { InputError, withFileErrors } from "@simlab/machine";
import { type Commands, command } from "../shell/command.ts";
import type { Workbench } from "../workbench/workbench.ts";
import { addDevice } from "./add-device.ts";
import { ADDRESS_SETTINGS, formatBlueprint, formatSetting, type Wire } from "./blueprint.ts";
import { Draft } from "./draft.ts";
import type { KnownDevices } from "./known-devices.ts";
import { parseAssignments } from "./settings.ts";

/** Runs a change on a draft of the current machine, and rebuilds that unless the change fails. */
export function change<Result>(bench: Workbench, edit: (draft: Draft) => Result): Result {
  const draft = new Draft(bench.current);
  const result = edit(draft);
  draft.apply();
  return result;
}

function listKnown({ catalogue, descriptions, groups }: KnownDevices): string {
  const types = Object.entries(catalogue).map(([name, { settings }]) => {
    const words = Object.entries(settings).map(([setting, specification]) =>
      "default" in specification ? `${setting}=${specification.default}` : `${setting}=`,
    );
    return [name, ...words, ...(descriptions.has(name) ? [`(${descriptions.get(name)})`] : [])].join(" ");
  });
  return [...types, ...groups.map(({ name, description }) => `"${name}" (${description || "a group"})`)].join("\n");
}

function listCreated(draft: Draft, names: readonly string[], indent = ""): string[] {
  return names.flatMap((name) => {
    const settings = Object.entries(draft.plan.parts.find((part) => part.name === name)?.settings ?? {}).map(
      ([setting, value]) =>
        `${setting}=${ADDRESS_SETTINGS.includes(setting) ? `0x${value.toString(16)}` : formatSetting(value)}`,
    );
    const children = draft.group(name)?.devices.filter((child) => draft.names.includes(child)) ?? [];
    return [
      [`${indent}${name}:`, draft.typeOf(name), ...settings].join(" "),
      ...listCreated(draft, children, `${indent}  `),
    ];
  });
}

/** From `DEVICE PORT DEVICE PORT` or `DEVICE.PORT DEVICE.PORT`, in either direction. */
function wireOf(draft: Draft, words: readonly string[]): Wire {
  const parts = words.length === 2 ? words.flatMap((word) => word.split(".")) : words;
  if (parts.length !== 4) throw new InputError("Name two devices and a port of each, as in: com1 irq pic irq4.");
  const [first, second] = [0, 2].map((at) => draft.pin(draft.find(parts[at]), parts[at + 1]));
  if (draft.isOutput(first) !== draft.isOutput(second))
    return draft.isOutput(first) ? [first, second] : [second, first];
  throw new InputError(`${first} and ${second} are both ${draft.isOutput(first) ? "outputs" : "inputs"}.`);
}

export function buildCommands(bench: Workbench): Commands {
  const look = (reference: string): [Draft, string] => {
    const draft = new Draft(bench.current);
    return [draft, draft.find(reference)];
  };
  return {
    knownDevices: command([], "Lists what can be added, with its settings.", () => listKnown(bench.current.known)),
    createdDevices: command([], "Lists the machine's devices and groups.", () => {
      const draft = new Draft(bench.current);
      const outermost = draft.names.filter((name) => !draft.parentOf(name));
      return listCreated(draft, outermost).join("\n");
    }),
    addDevice: command(
      ["TYPE|GROUP|FILE.bsg", "[X Y]", "[SETTING=VALUE...]"],
      "Adds a device or a group, and shows its name. The setting name chooses that.",
      (kind, ...words) => {
        // SimNow's scripts give a position in its device window.
        const hasPosition = words.length >= 2 && words.slice(0, 2).every((word) => /^-?\d+$/.test(word));
        const given = parseAssignments(words.slice(hasPosition ? 2 : 0));
        return change(bench, (draft) => addDevice(draft, bench.current.known.find(kind), given));
      },
    ),
    deleteDevice: command(["DEVICE"], "Removes a device or a whole group, with its connections.", (reference) =>
      change(bench, (draft) => {
        const name = draft.find(reference);
        if (name === draft.adapters.at(-1)) draft.plan.macs.pop();
        else draft.remove(name);
      }),
    ),
    availablePorts: command(
      ["DEVICE"],
      "Lists a device's ports. Each takes any number of connections.",
      (reference) => {
        const [draft, name] = look(reference);
        return Object.entries(draft.ports(name))
          .map(([port, pin]) => `${port} (${draft.isOutput(pin) ? "output" : "input"})`)
          .join("\n");
      },
    ),
    connections: command(["DEVICE"], "Lists a device's connections, each from output to input.", (reference) => {
      const [draft, name] = look(reference);
      return draft
        .outerWires(name)
        .map((wire) => wire.join(" -> "))
        .join("\n");
    }),
    connect: command(["DEVICE", "PORT", "[DEVICE]", "[PORT]"], "Connects an output and an input.", (...words) =>
      change(bench, (draft) => draft.connect(wireOf(draft, words))),
    ),
    disconnect: command(
      ["DEVICE", "[PORT]"],
      "Removes the connections of a device, or of one port.",
      (reference, port) =>
        change(bench, (draft) => {
          const name = draft.find(reference);
          const family = draft.family(name);
          const pin = port === undefined ? undefined : draft.pin(name, port);
          const isInside = (end: string): boolean => family.includes(end.split(".")[0]);
          draft.cut((wire) => isInside(wire[0]) !== isInside(wire[1]) && (pin === undefined || wire.includes(pin)));
        }),
    ),
    savePlatform: command(
      ["FILE"],
      "Writes the devices and connections, with no state, as a YAML BSD file.",
      (file) => {
        const text = formatBlueprint(new Draft(bench.current).plan);
        withFileErrors(`write ${file}`, () => writeFileSync(file, text));
      },
    ),
  };
}
