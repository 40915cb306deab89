import { posix } from "node:path";
import { quoted } from "@simlab/input";
import { sysctlName, variableName } from "../file/guest-names.ts";
import { MAXIMUM_NICS } from "../file/schema.ts";
import { Names } from "./names.ts";
import type { Notes } from "./notes.ts";

const LONGEST_ADAPTER_NAME = 15;

export interface NicDraft {
  name: string;
  domain: string;
  mac?: string;
  mtu?: number;
  ip?: string | string[];
  via?: string;
}

export type FileContent = string | { text: string };

/** A machine of the lab file that is being made. `at` is always a place in the imported file. */
export class MachineDraft {
  readonly packages = new Set<string>();
  readonly nics: { at: number; nic: NicDraft }[] = [];
  /** Host paths are absolute. */
  readonly files = new Map<string, FileContent>();
  /** Scripts of the importer's own, by path. A path has the same text on every machine. */
  readonly standIns = new Map<string, string>();
  readonly env = new Map<string, string>();
  readonly sysctls = new Map<string, string>();
  readonly start: string[] = [];
  /** All the shell code that it runs, which tells what programs it needs. */
  readonly scripts: string[] = [];
  /** The container's limit, and the key that sets it. */
  memoryLimit: { at: number; key: string; bytes: number } | undefined;
  private readonly adapterNames = new Names(LONGEST_ADAPTER_NAME, "net", ["lo", "all", "default"]);

  constructor(
    readonly name: string,
    readonly at: number,
    private readonly notes: Notes,
  ) {}

  plug(at: number, wanted: NicDraft): void {
    const name = this.adapterNames.take(wanted.name);
    if (name !== wanted.name) this.notes.add(at, `interface ${quoted(wanted.name)} of ${this.name} becomes ${name}.`);
    if (this.nics.push({ at, nic: { ...wanted, name } }) !== MAXIMUM_NICS + 1) return;
    this.notes.fault(at, `${this.name} has more than ${MAXIMUM_NICS} links, and a simulated PC has no more slots.`);
  }

  hasAdapter(name: string): boolean {
    return this.nics.some(({ nic }) => nic.name === name);
  }

  /** No path leads out of the guest's root. */
  addFile(path: string, content: FileContent): void {
    this.files.set(posix.resolve("/", path), content);
  }

  setVariable(at: number, name: string, value: string): void {
    if (variableName.safeParse(name).success && name !== "__proto__") this.env.set(name, value);
    else this.notes.lose(this.name, at, `the variable ${quoted(name)}`, "a shell cannot hold that name");
  }

  /** After its adapters have been plugged in. */
  setSysctl(at: number, name: string, value: string): void {
    if (!sysctlName.safeParse(name).success) {
      this.notes.fault(at, `expected a kernel setting, such as net.ipv4.ip_forward, not ${quoted(name)}.`);
      return;
    }
    const [, group, given, setting] = /^(net\.\w+\.(?:conf|neigh))\.(.+)\.(\w+)$/.exec(name) ?? [];
    const device = given?.replaceAll("/", ".");
    if (device && !["all", "default", "lo"].includes(device) && !this.hasAdapter(device)) {
      this.notes.lose(this.name, at, `the sysctl ${name}`, `there is no ${device} when it is set`);
      return;
    }
    // A container gets its links after its settings, so they start from the defaults. Only IPv4 hands those down later.
    const heirs = device === "default" && group !== "net.ipv4.conf" ? this.nics.map(({ nic }) => nic.name) : [];
    for (const target of device ? [device, ...heirs] : [undefined]) {
      const key = target ? `${group}.${target.replaceAll(".", "/")}.${setting}` : name;
      if (target !== device && this.sysctls.has(key)) continue;
      this.sysctls.delete(key);
      this.sysctls.set(key, value);
    }
  }
}
