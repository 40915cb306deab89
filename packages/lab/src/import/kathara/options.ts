// The options of a device in lab.conf, other than its interfaces and its image.
import { resolve } from "node:path";
import { parseSwitch, quoted, suggestion } from "@simlab/input";
import { MEBIBYTE } from "../../file/values.ts";
import type { Conversion } from "../conversion.ts";
import type { MachineDraft } from "../draft.ts";
import { parseSize } from "../memory.ts";
import type { Notes } from "../notes.ts";
import type { Setting } from "./lab-conf.ts";

const CARRIED = ["image", "mem", "bridged", "ipv6", "exec", "sysctl", "env", "volume"];
const REASONS = new Map([
  ["port", 'a gateway\'s "forward" does that'],
  ["cpus", "it is a share of the host's time"],
  ["num_terms", '"simlab console" opens a terminal'],
  ["shell", "start-up scripts run in bash, and the console in BusyBox's shell"],
  ["privileged", "root has every capability"],
]);

/** What Kathara sets in every device, where a fresh kernel differs. */
const SYSCTLS = {
  always: { "net.ipv4.ip_forward": "1", "net.ipv4.icmp_ratelimit": "0" },
  withIpv6: { "net.ipv6.conf.all.forwarding": "1", "net.ipv6.icmp.ratelimit": "0" },
  withoutIpv6: { "net.ipv6.conf.all.disable_ipv6": "1" },
};

export class Options {
  constructor(
    private readonly settings: Setting[],
    private readonly notes: Notes,
  ) {}

  all(key: string): Setting[] {
    return this.settings.filter((setting) => setting.key === key);
  }

  one(key: string): Setting | undefined {
    return this.all(key).at(-1);
  }

  isOn(key: string): boolean | undefined {
    const setting = this.one(key);
    if (!setting) return undefined;
    const { value, valueAt } = setting;
    const state = /^[ty1fn0]$/i.test(value) ? /[ty1]/i.test(value) : parseSwitch(value);
    return state ?? this.notes.fault(valueAt, `"${key}" is true or false, not ${quoted(value)}.`);
  }

  /** The settings of the form NAME=VALUE. */
  pairs(key: string): { at: number; name: string; value: string }[] {
    return this.all(key).flatMap(({ value: text, valueAt: at }) => {
      const [, name, value] = /^([^=]+)=(.*)$/.exec(text) ?? [];
      if (name === undefined) this.notes.fault(at, `"${key}" takes NAME=VALUE, not ${quoted(text)}.`);
      return name === undefined ? [] : { at, name: name.trim(), value: value.trim() };
    });
  }

  nameTheRest(machine: MachineDraft): void {
    for (const { key, at } of this.settings) {
      if (/^\d+$/.test(key) || CARRIED.includes(key)) continue;
      const slip = REASONS.has(key) ? "" : suggestion(key, CARRIED);
      if (slip) this.notes.add(at, `${quoted(key)} is not carried over.${slip}`);
      else this.notes.lose(machine.name, at, quoted(key), REASONS.get(key));
    }
  }
}

export function convertSysctls(options: Options, machine: MachineDraft, labUsesIpv6: boolean): void {
  const hasIpv6 = options.isOn("ipv6") ?? labUsesIpv6;
  const defaults = { ...SYSCTLS.always, ...(hasIpv6 ? SYSCTLS.withIpv6 : SYSCTLS.withoutIpv6) };
  for (const [name, value] of Object.entries(defaults)) machine.setSysctl(machine.at, name, value);
  for (const { at, name, value } of options.pairs("sysctl")) machine.setSysctl(at, name, value);
}

export function convertVolumes(options: Options, machine: MachineDraft, { folder, notes }: Conversion): string[] {
  return options.all("volume").flatMap(({ value, valueAt: at }) => {
    const [source, target] = value.split("|");
    if (!target?.startsWith("/")) return notes.fault(at, `"volume" takes HOST|/GUEST, not ${quoted(value)}.`) ?? [];
    const path = resolve(folder.path, source);
    const files = folder.admit(at, path) ? folder.walk(at, path) : undefined;
    if (!files) return [];
    machine.addFile(target, path);
    notes.add(at, "volumes become copies: what a machine writes there does not reach the host.");
    return files.map(({ inner }) => resolve(target + inner));
  });
}

export function convertMemory(options: Options, machine: MachineDraft, notes: Notes): void {
  const setting = options.one("mem");
  if (!setting) return;
  const bytes = parseSize(setting.value, MEBIBYTE);
  if (bytes === undefined) notes.fault(setting.valueAt, `expected a size such as 256m, not ${quoted(setting.value)}.`);
  else machine.memoryLimit = { at: setting.at, key: "mem", bytes };
}
