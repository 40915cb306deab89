import type { DomainConfigs, Impairments } from "@simlab/mediator";
import type { Media } from "@simlab/node";
import type { Mac } from "@simlab/wire";
import type { Prefixed } from "./file/values.ts";
import type { Step } from "./steps/step.ts";

/** A lab file after checking: defaults applied, counts expanded, host paths absolute. */
export interface Lab {
  name: string;
  /** The lab file's folder. */
  folder: string;
  seed: number;
  /** The address of a running mediator to join. */
  mediator?: string;
  domains: DomainConfigs;
  machines: Machine[];
  steps: Step[];
}

export interface Machine {
  name: string;
  /** The built-in image supplies whichever of these two is absent. */
  kernel?: string;
  initrd?: string;
  append?: string;
  packages: string[];
  /** Kernel modules to add and load. */
  modules?: string[];
  /** Holds only the drives that the machine has. */
  media: Media;
  /** The boot order of a machine that starts from firmware, and so has no kernel, files or packages of ours. */
  boot?: string;
  bsd?: string;
  /** Bytes. */
  memory?: number;
  cpus?: number;
  nics: Nic[];
  files: GuestFile[];
  env?: Record<string, string>;
  sysctls?: Record<string, string>;
  /** The failure of a `try` command is only a warning. */
  start: (string | { try: string })[];
  /** The file:line:column of values that can be judged only once the image is built. Lists are by name. */
  origins?: { memory: string; packages: Record<string, string>; modules: Record<string, string> };
}

export interface Nic {
  /** Such as eth0. */
  device: string;
  /** Such as server:eth0. */
  link: string;
  domain: string;
  mac: Mac;
  /** In place of the domain's. */
  mtu?: number;
  dhcp: boolean;
  addresses: Prefixed[];
  /** Default routers. */
  via: string[];
  impairments: Impairments;
}

export type GuestFile = { path: string; source: string } | { path: string; text: string };
