import { LinkError, type Mac, summarizeFrame } from "@simlab/wire";
import type { Logger } from "pino";
import { Cable } from "./cable/cable.ts";
import type { DomainSettings } from "./config/settings.ts";
import type { Counts } from "./counts.ts";
import { Limits } from "./limits.ts";
import type { Host, PortKind } from "./port.ts";
import { startServices } from "./services.ts";
import { Domain, type DomainOptions } from "./switch/domain.ts";
import type { Schedule } from "./time/schedule.ts";

/** The domain of the real network, and of clients that name none. */
export const UNNAMED_DOMAIN = "";

export interface NetworkOptions {
  schedule: Schedule;
  log: Logger;
  seed: number;
  drops: Counts;
  /** The least delay of a link: above 0 in lockstep only. */
  minDelay: number;
  logFrames: boolean;
}

/** One namespace of domains, on one clock: the mediator's own, or a lab's. */
export class Network {
  readonly domains = new Map<string, Domain>();
  private readonly cables = new Set<Cable>();
  private nextRank = 0;

  constructor(readonly options: NetworkOptions) {}

  /** Sets up a domain that stays for as long as the network, and starts its services. */
  async define(name: string, settings: DomainSettings, hosts: readonly Host[] = []): Promise<void> {
    const { mtu, broadcast, hub } = settings;
    const domain = this.create(name, { mtu, broadcast, hub, hosts });
    try {
      await startServices(domain, settings);
    } catch (error) {
      const which = name === UNNAMED_DOMAIN ? "the unnamed domain" : `domain "${name}"`;
      throw new Error(`${which}: ${(error as Error).message}`, { cause: error });
    }
  }

  /** A domain that was not defined comes with its first port and goes with its last. */
  domain(name: string): Domain {
    return this.domains.get(name) ?? this.create(name, { onEmpty: () => this.domains.delete(name) });
  }

  /** Lays a cable into `domain`. Its name gets a number if the domain already has a port of that name. */
  connect(domain: Domain, port: { name: string; kind: PortKind; mac?: Mac; rank?: number }): Cable {
    const taken = new Set(domain.ports.map((other) => other.port.name));
    let { name } = port;
    for (let number = 2; taken.has(name); number++) name = `${port.name} (${number})`;
    const { schedule, seed, minDelay } = this.options;
    const cable = new Cable({ ...port, name, domain, schedule, seed, minDelay, rank: port.rank ?? this.nextRank++ });
    this.cables.add(cable);
    return cable;
  }

  disconnect(cable: Cable, cause: string): void {
    if (this.cables.delete(cable)) cable.close(cause);
  }

  async close(cause: string): Promise<void> {
    const services = [...this.domains.values()].flatMap((domain) => [...domain.services.values()]);
    for (const cable of this.cables) this.disconnect(cable, cause);
    this.domains.clear();
    // In reverse, so that a capture sees the last of what the others send.
    for (const service of services.reverse()) await service.close();
  }

  private create(name: string, extras: Pick<DomainOptions, "mtu" | "broadcast" | "hub" | "hosts" | "onEmpty">): Domain {
    if (this.domains.size >= Limits.domains) {
      throw new LinkError("limit", `the limit of ${Limits.domains} domains is reached`);
    }
    const { schedule, log, seed, drops, logFrames } = this.options;
    const domain = new Domain({ name, clock: schedule, log, seed, drops, containFaults: true, ...extras });
    if (logFrames) domain.observe((frame, from) => domain.log.trace({ port: from.name }, summarizeFrame(frame)));
    this.domains.set(name, domain);
    return domain;
  }
}
