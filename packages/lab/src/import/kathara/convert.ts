import { basename } from "node:path";
import { quoted, readText } from "@simlab/input";
import { macAddress } from "../../file/values.ts";
import { Conversion, type ImportedLab } from "../conversion.ts";
import type { MachineDraft } from "../draft.ts";
import { prepareFrr } from "../frr.ts";
import { installImage } from "../images.ts";
import { installPrograms } from "../programs.ts";
import { KatharaFiles } from "./files.ts";
import { blankComments, parseLabConf, type Setting } from "./lab-conf.ts";
import { convertMemory, convertSysctls, convertVolumes, Options } from "./options.ts";

const DEFAULT_IMAGE = "kathara/base";
/** Docker's own, which labs keep clear of. */
const BRIDGE = { prefix: "172.17", router: "172.17.0.1", length: 16 };
/** Without the option, IPv6 is up to a setting on the author's computer. A lab that configures it must have had it. */
const IPV6_USE = /^[^#!\n]*(\bip -6 |\binet6 |\bipv6 (address|route|nd) |[\da-f]::[\da-f:]*\/\d|net[./]ipv6[./])/im;

/** Plugs devices into their collision domains. */
class Wiring {
  private readonly domains = new Map<string, { name: string; members: number }>();
  private bridge: string | undefined;
  private bridged = 0;

  constructor(private readonly conversion: Conversion) {}

  connect(machine: MachineDraft, settings: Setting[], options: Options): void {
    const { notes } = this.conversion;
    let next = 0;
    for (const { key, value, at, valueAt } of settings.filter(({ key }) => /^\d+$/.test(key))) {
      const name = `eth${Number(key)}`;
      const [, domain, mac] = /^([\p{L}\p{N}_]+)(?:\/(.+))?$/u.exec(value) ?? [];
      const wrongMac = mac === undefined ? undefined : macAddress.safeParse(mac).error;
      if (domain === undefined) {
        notes.fault(valueAt, `expected DOMAIN or DOMAIN/MAC, with letters, digits and "_", not ${quoted(value)}.`);
      } else if (wrongMac) {
        notes.fault(valueAt, `${wrongMac.issues[0].message}.`);
      } else if (machine.hasAdapter(name)) {
        notes.fault(at, `${machine.name}[${key}] is set twice. Remove or renumber one.`);
      } else {
        machine.plug(at, { name, domain: this.join(at, domain), mac });
        next = Math.max(next, Number(key) + 1);
      }
    }
    if (options.isOn("bridged")) this.bridgeOut(machine, options.one("bridged")?.at ?? machine.at, `eth${next}`);
  }

  private join(at: number, wanted: string): string {
    const { conversion } = this;
    const domain = this.domains.get(wanted) ?? { name: conversion.addDomain(wanted), members: 0 };
    this.domains.set(wanted, domain);
    if (domain.name !== wanted) conversion.notes.add(at, `${quoted(wanted)} becomes the domain ${domain.name}.`);
    // Between two adapters a hub and a switch are the same.
    if (++domain.members > 2) conversion.domains.set(domain.name, { hub: true });
    return domain.name;
  }

  private bridgeOut(machine: MachineDraft, at: number, name: string): void {
    const { prefix, router, length } = BRIDGE;
    this.bridge ??= this.conversion.addDomain("bridged", { gateway: { ip: `${router}/${length}` } });
    const host = ++this.bridged + 1;
    machine.plug(at, { name, domain: this.bridge, ip: `${prefix}.${host >> 8}.${host & 0xff}/${length}`, via: router });
    const message = (owners: string) =>
      `"bridged" lets ${owners} reach the outside through NAT, so runs do not repeat.`;
    this.conversion.notes.addFor(machine.name, at, message);
  }
}

export function convertKathara(file: string, folder: string, warn: (message: string) => void): ImportedLab {
  const text = readText(file, { blankComments });
  const conversion = new Conversion(file, text, folder, warn);
  const { notes } = conversion;
  const conf = parseLabConf(text, notes);
  const [wiring, files] = [new Wiring(conversion), new KatharaFiles(conversion)];
  const converted = [...conf.devices].flatMap(([device, settings]) => {
    const options = new Options(settings, notes);
    const [{ at }] = settings;
    const image = options.one("image");
    if (image?.value.includes("wireshark") && !settings.some(({ key }) => /^\d+$/.test(key))) {
      return notes.add(at, `device ${quoted(device)} is not carried over: "simlab capture" feeds Wireshark.`) ?? [];
    }
    const machine = conversion.addMachine(at, device);
    const software = installImage(machine, image?.valueAt ?? at, image?.value ?? DEFAULT_IMAGE, notes);
    wiring.connect(machine, settings, options);
    for (const { at, name, value } of options.pairs("env")) machine.setVariable(at, name, value);
    const commands = options.all("exec").map(({ value }) => value);
    machine.scripts.push(...commands);
    const brought = new Set([...convertVolumes(options, machine, conversion), ...files.convert(device, machine)]);
    machine.start.push(...commands);
    convertMemory(options, machine, notes);
    options.nameTheRest(machine);
    return { machine, options, software, brought };
  });
  const usesIpv6 = [text, ...files.texts].some((content) => IPV6_USE.test(content));
  for (const { machine, options, software, brought } of converted) {
    convertSysctls(options, machine, usesIpv6);
    installPrograms(machine, software, brought, notes);
    prepareFrr(machine, brought);
  }
  files.nameTheRest(new Set(conf.devices.keys()));
  return conversion.finish(conf.name || basename(folder));
}
