// What a launcher and a mediator say to each other, as JSON in request, reply and notice messages.
import type { DomainConfigs } from "../config/domains.ts";
import type { Impairments } from "../config/impairments.ts";

/** Makes `simlab-mediator` serve one launcher, which is at the other end of `OWNER_DESCRIPTOR`, and end with it. */
export const PRIVATE_FLAG = "--private";
export const OWNER_DESCRIPTOR = 3;

/** One adapter's cable. A node takes it by naming it in its hello. */
export interface LinkPlan {
  /** Such as "server:eth0". */
  name: string;
  domain: string;
  mac: string;
  /** The name under which the gateway's DNS and DHCP know the adapter: its machine's. */
  host?: string;
  /** Its fixed addresses, without prefix lengths. */
  addresses?: string[];
  impairments?: Impairments;
}

export interface LockstepPlan {
  /** The names of all participants. The lab runs only while every one of them is connected. */
  nodes: string[];
  /** The date at lab time 0, in seconds since 1970. */
  epoch: number;
  /** The least delay of any link, and of a flag, in nanoseconds. Default: 500 µs. */
  window?: number;
}

export interface LabPlan {
  name: string;
  seed: number;
  domains: DomainConfigs;
  /** In lockstep their order breaks ties. */
  links: LinkPlan[];
  /** Without it the lab runs on the host's clock. */
  lockstep?: LockstepPlan;
  /** What `save` gave for the same plan. */
  restore?: unknown;
}

/** Impairments that it leaves out stay as they are. */
export type LinkChange = Impairments & { state?: "up" | "down" };

export interface RunRequest {
  /** The lab time at which to hold again at the latest. */
  until: number;
  /** Whether a node's flag ends the run, one window after it was raised. Default: true. */
  flags?: boolean;
  /** A capture filter: hold just before a matching frame enters its switch. */
  breakOn?: string;
}

export interface RunResult {
  /** The time at which the lab is held. Unless a node was lost, every node stands exactly there. */
  time: number;
  reason: "time" | "flag" | "break" | "paused" | "lost";
  /** Each node's first flag in this run, by time and then in the plan's order. */
  flags: { node: string; time: number }[];
  lost?: { node: string; cause: string };
  /** The frame, in base64, that `breakOn` matched. The next run delivers it. */
  frame?: { domain: string; from: string; bytes: string };
}

export type Notice = { kind: "warning"; message: string };

export interface PortStatus {
  name: string;
  kind: string;
  mac?: string;
  carrier: boolean;
  impairments?: Impairments;
  /** Into the switch. */
  framesIn: number;
  bytesIn: number;
  /** Out of the switch. */
  framesOut: number;
  bytesOut: number;
  drops: Record<string, number>;
}

export interface DomainStatus {
  name: string;
  /** The lab that owns it, on a shared mediator. */
  lab?: string;
  broadcast: "allow" | "block";
  mtu?: number;
  ports: PortStatus[];
  addresses: { mac: string; vlan: number; port: string; ageSeconds: number }[];
  duplicateMacs: string[];
  /** These totals include the ports that have left. */
  frames: number;
  bytes: number;
  drops: Record<string, number>;
  /** By service: capture, gateway, uplink. */
  services: Record<string, unknown>;
}

export interface LabStatus {
  time: number;
  domains: DomainStatus[];
  lockstep?: { running: boolean; rounds: number; grants: number; waitingFor: string[] };
}

/** Each request's parameters and result. */
export interface Methods {
  /** The result's `port` is where the mediator listens. */
  configure: { params: { plan: LabPlan }; result: { port: number; epoch: number } };
  link: { params: { name: string; change: LinkChange }; result: null };
  /** `delay` counts from `start`, or from now; the result is the start used. Frames are base64. */
  inject: { params: { domain: string; start?: number; frames: { delay: number; bytes: string }[] }; result: number };
  /** The domain's frames follow in captured messages, with `watch` as their port. */
  watch: { params: { domain: string; watch: number }; result: null };
  unwatch: { params: { watch: number }; result: null };
  status: { params: object; result: LabStatus };
  run: { params: RunRequest; result: RunResult };
  pause: { params: object; result: null };
  save: { params: object; result: unknown };
}
