import {
  BROADCAST_MAC,
  ETHERNET_HEADER_LENGTH,
  EthernetView,
  formatMac,
  MAC_LENGTH,
  MAX_FRAME_LENGTH,
  type Mac,
  readMac,
  vlanOf,
} from "@simlab/wire";
import type { Logger } from "pino";
import { type Clock, guardedClock, SECOND } from "../clock.ts";
import type { DomainStatus } from "../control/messages.ts";
import { Counts } from "../counts.ts";
import type { FrameObserver, Host, Port, Segment, Service } from "../port.ts";
import { AddressTable, AGEING_TIME } from "./address-table.ts";
import { BroadcastBlocker } from "./broadcast-blocker.ts";
import type { SavedDomain } from "./saved.ts";
import { type DescribedPort, SwitchPort } from "./switch-port.ts";

const GROUP_BIT = 1;
const REPORTED_DUPLICATES = 64;
const LOGGED_FAULTS = 16;

export interface DomainOptions {
  name: string;
  clock: Clock;
  log: Logger;
  seed: number;
  /** Totals that outlive the domain. */
  drops?: Counts;
  mtu?: number;
  broadcast?: "allow" | "block";
  /** Every frame goes to all other ports. */
  hub?: boolean;
  hosts?: readonly Host[];
  onEmpty?: () => void;
  /** Counts and logs unexpected exceptions. Without it they are thrown, as tests and fuzzers want. */
  containFaults?: boolean;
}

/** One learning switch. It takes no time: a frame is with its receivers when `receive` returns. */
export class Domain implements Segment {
  readonly name: string;
  readonly clock: Clock;
  readonly log: Logger;
  readonly seed: number;
  readonly mtu: number | undefined;
  readonly hosts: readonly Host[];
  readonly drops: Counts;
  readonly services = new Map<string, Service>();
  readonly table = new AddressTable({
    learned: ({ mac, vlan, port }) =>
      this.log.debug({ mac: formatMac(mac), vlan, port: port.port.name }, "learned an address"),
    flapped: ({ mac, port }, other) => this.reportDuplicate(mac, other.port, port.port),
  });
  /** This list and the next are replaced, never changed, so that a port may leave in the middle of a flood. */
  ports: readonly SwitchPort[] = [];
  private observers: readonly FrameObserver[] = [];
  private readonly blocker: BroadcastBlocker | undefined;
  private readonly duplicates = new Set<Mac>();
  private readonly longestUntagged: number;
  private readonly deferred: { from: SwitchPort; frame: Uint8Array }[] = [];
  private flooding = false;
  private frames = 0;
  private bytes = 0;
  private faults = 0;

  constructor(private readonly options: DomainOptions) {
    this.name = options.name;
    this.clock = guardedClock(options.clock, (error) => this.fault(error));
    this.log = options.log.child({ domain: options.name });
    this.seed = options.seed;
    this.mtu = options.mtu;
    this.hosts = options.hosts ?? [];
    this.drops = new Counts(options.drops);
    this.longestUntagged = options.mtu === undefined ? MAX_FRAME_LENGTH : options.mtu + ETHERNET_HEADER_LENGTH;
    this.blocker = options.broadcast === "block" ? new BroadcastBlocker(this) : undefined;
  }

  attach(port: DescribedPort): SwitchPort {
    const twin = this.twinOf(port);
    if (twin && port.mac !== undefined) this.reportDuplicate(port.mac, twin, port);
    const attached = new SwitchPort(this, port);
    this.ports = [...this.ports, attached];
    return attached;
  }

  /** Another port that declares the same address. */
  twinOf(port: Port): Port | undefined {
    if (port.mac === undefined) return undefined;
    return this.ports.find((other) => other.port !== port && other.port.mac === port.mac)?.port;
  }

  remove(port: SwitchPort): void {
    this.ports = this.ports.filter((other) => other !== port);
    for (const { mac } of port.addresses) this.duplicates.delete(mac);
    if (port.port.mac !== undefined) this.duplicates.delete(port.port.mac);
    this.table.forget(port);
    if (this.ports.length === 0) this.options.onEmpty?.();
  }

  observe(observer: FrameObserver): () => void {
    this.observers = [...this.observers, observer];
    return () => {
      this.observers = this.observers.filter((other) => other !== observer);
    };
  }

  fault(error: unknown): void {
    if (!this.options.containFaults) throw error;
    this.drops.add("internal-error");
    if (++this.faults <= LOGGED_FAULTS)
      this.log.error({ err: error }, `a fault in the mediator cost a frame or a flow: ${error}`);
  }

  /** Shows a frame to the captures. */
  show(frame: Uint8Array, from: Port): void {
    const { observers } = this;
    for (let index = 0; index < observers.length; index++) observers[index](frame, from);
  }

  receive(from: SwitchPort, frame: Uint8Array): void {
    if (this.flooding) {
      // An answer waits until every port has had the question.
      this.deferred.push({ from, frame: new Uint8Array(frame) });
    } else if (frame.length < ETHERNET_HEADER_LENGTH) {
      from.drop("too-short");
    } else if (frame.length > this.longestUntagged && !this.fitsWithTags(frame)) {
      from.drop("too-long");
    } else {
      from.framesIn++;
      from.bytesIn += frame.length;
      this.frames++;
      this.bytes += frame.length;
      this.show(frame, from.port);
      if (frame[MAC_LENGTH] & GROUP_BIT) from.drop("group-source");
      else this.forward(from, frame);
    }
  }

  status(): DomainStatus {
    const now = this.clock.now();
    return {
      name: this.name,
      broadcast: this.blocker ? "block" : "allow",
      mtu: this.mtu,
      ports: this.ports.map((port) => port.status()),
      addresses: this.addresses()
        .filter(({ seen }) => now - seen < AGEING_TIME)
        .map(({ mac, vlan, port, seen }) => ({
          mac: formatMac(mac),
          vlan,
          port,
          ageSeconds: Math.floor((now - seen) / SECOND),
        })),
      duplicateMacs: [...this.duplicates].map(formatMac),
      frames: this.frames,
      bytes: this.bytes,
      drops: this.drops.toJSON(),
      services: Object.fromEntries([...this.services].map(([name, service]) => [name, service.status?.() ?? {}])),
    };
  }

  save(): SavedDomain {
    const services = Object.fromEntries(
      [...this.services].flatMap(([name, service]) => (service.save ? [[name, service.save()]] : [])),
    );
    return { addresses: this.addresses(), neighbours: this.blocker?.neighbours.save() ?? [], services };
  }

  /** The addresses of ports that are no longer there are left out. */
  restore(saved: SavedDomain): void {
    const ports = new Map(this.ports.map((port) => [port.port.name, port]));
    for (const { mac, vlan, port, seen } of saved.addresses) {
      const owner = ports.get(port);
      if (owner) this.table.learn(mac, vlan, owner, seen);
    }
    this.blocker?.neighbours.restore(saved.neighbours);
    for (const [name, state] of Object.entries(saved.services)) this.services.get(name)?.restore?.(state);
  }

  private addresses(): SavedDomain["addresses"] {
    return this.ports.flatMap(({ addresses, port }) =>
      [...addresses].map(({ mac, vlan, seen }) => ({ mac, vlan, port: port.name, seen })),
    );
  }

  private fitsWithTags(frame: Uint8Array): boolean {
    return (
      frame.length <= MAX_FRAME_LENGTH && (EthernetView.parse(frame)?.payload.length ?? Infinity) <= (this.mtu ?? 0)
    );
  }

  private forward(from: SwitchPort, frame: Uint8Array): void {
    const now = this.options.clock.now();
    const vlan = vlanOf(frame);
    if (from.learns) this.table.learn(readMac(frame, MAC_LENGTH), vlan, from, now);
    const destination = readMac(frame, 0);
    if (this.blocker?.intercept(from, frame, destination === BROADCAST_MAC)) return;
    const to = frame[0] & GROUP_BIT || this.options.hub ? undefined : this.table.find(destination, vlan, now);
    if (to === undefined) this.flood(from, frame);
    else if (to !== from) to.deliver(frame);
  }

  private flood(from: SwitchPort, frame: Uint8Array): void {
    const { ports } = this;
    this.flooding = true;
    try {
      for (let index = 0; index < ports.length; index++) {
        if (ports[index] !== from && ports[index].attached) ports[index].deliver(frame);
      }
    } finally {
      this.flooding = false;
    }
    for (let next = this.deferred.shift(); next; next = this.deferred.shift()) next.from.send(next.frame);
  }

  private reportDuplicate(mac: Mac, first: Port, second: Port): void {
    if (this.duplicates.has(mac) || this.duplicates.size >= REPORTED_DUPLICATES) return;
    this.duplicates.add(mac);
    this.log.warn(duplicateWarning(mac, first, second));
  }
}

export function duplicateWarning(mac: Mac, first: Port, second: Port): string {
  return `duplicate MAC address ${formatMac(mac)}, on both ${first.name} and ${second.name}`;
}
