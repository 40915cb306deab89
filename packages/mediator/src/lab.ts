import { formatMac, type Mac } from "@simlab/wire";
import { z } from "zod";
import type { Cable } from "./cable/cable.ts";
import { savedCableSchema } from "./cable/saved.ts";
import { outsideContact, resolveDomain } from "./config/settings.ts";
import type { LabStatus } from "./control/messages.ts";
import { type CheckedPlan, check } from "./control/schemas.ts";
import { Coordinator, DEFAULT_WINDOW } from "./lockstep/coordinator.ts";
import { Network, type NetworkOptions, UNNAMED_DOMAIN } from "./network.ts";
import type { Domain } from "./switch/domain.ts";
import { savedDomainSchema } from "./switch/saved.ts";
import { HostClock } from "./time/host-clock.ts";
import { LabClock } from "./time/lab-clock.ts";

const SAVE_FORMAT = 1;

/** The network in a lab checkpoint. Later releases must read it: add fields with defaults, and change none. */
const savedLabSchema = z.object({
  format: z.literal(SAVE_FORMAT, `this release reads format ${SAVE_FORMAT} only`),
  time: z.number().min(0),
  domains: z.array(savedDomainSchema.extend({ name: z.string(), replay: savedCableSchema.optional() })),
  links: z.array(savedCableSchema.extend({ name: z.string() })),
});

type SavedLab = z.infer<typeof savedLabSchema>;

export interface LabSurroundings extends Omit<NetworkOptions, "schedule" | "seed" | "minDelay"> {
  /** Whether an address is in the absolute class. Throws if the mediator refuses it. */
  isAbsolute(mac: Mac): boolean;
  /** The network whose unnamed domain is the real one, on a shared mediator. */
  shared: Network | undefined;
}

/** The domains and links of one launcher. The links are laid before any node comes, so their order is the plan's. */
export class Lab {
  readonly network: Network;
  readonly coordinator: Coordinator | undefined;
  readonly links = new Map<string, Cable>();
  private readonly replays = new Map<string, Cable>();
  private readonly saved: SavedLab | undefined;

  constructor(
    private readonly plan: CheckedPlan,
    private readonly surroundings: LabSurroundings,
  ) {
    this.saved = plan.restore === undefined ? undefined : check(savedLabSchema, plan.restore, "the saved network");
    const start = this.saved?.time;
    const { lockstep, seed } = plan;
    if (lockstep) {
      const { epoch, nodes, window = DEFAULT_WINDOW } = lockstep;
      const schedule = new LabClock(epoch, start);
      this.coordinator = new Coordinator(schedule, window, nodes);
      this.network = new Network({ ...surroundings, seed, schedule, minDelay: window });
    } else {
      this.network = new Network({ ...surroundings, seed, schedule: new HostClock(start), minDelay: 0 });
    }
  }

  async start(): Promise<void> {
    for (const [name, config] of Object.entries(this.plan.domains)) {
      const contact = this.coordinator && outsideContact(config);
      if (contact) throw new Error(`domain "${name}" cannot run in lockstep: ${contact} reaches outside the lab`);
      const hosts = this.plan.links.flatMap(({ domain, host, mac, addresses = [] }) =>
        domain === name && host !== undefined ? [{ name: host, mac, addresses }] : [],
      );
      await this.network.define(name, resolveDomain(name, config, { input: ".", output: "." }), hosts);
    }
    for (const { name, domain, mac, impairments } of this.plan.links) {
      if (this.links.has(name)) throw new Error(`two links are named ${name}`);
      const cable = this.network.connect(this.home(name, domain, mac), { name, kind: "native", mac });
      cable.change(impairments ?? {});
      this.links.set(name, cable);
    }
    if (this.saved) this.restore(this.saved);
  }

  domain(name: string): Domain {
    const domain = this.network.domains.get(name);
    if (!domain) throw new Error(`the lab has no domain "${name}"`);
    return domain;
  }

  link(name: string): Cable {
    const cable = this.links.get(name);
    if (!cable) throw new Error(`the lab has no link ${name}`);
    return cable;
  }

  /** Does something to the network from outside, at a moment when every node is at the network's time. */
  intervene<Result>(action: () => Result): Promise<Result> {
    return new Promise((resolve, reject) => {
      const attempt = (): void => {
        try {
          resolve(action());
        } catch (error) {
          reject(error);
        }
      };
      if (this.coordinator) this.coordinator.whenAligned(attempt);
      else attempt();
    });
  }

  /** Returns the time from which the delays count. */
  inject(domain: string, frames: { delay: number; bytes: Uint8Array }[], start?: number): number {
    const cable = this.replay(domain);
    if (!cable.hasRoomFor(frames.map(({ bytes }) => bytes))) {
      throw new Error(`too many frames wait to be replayed into domain "${domain}"; replay the capture in parts`);
    }
    const now = this.network.options.schedule.now();
    for (const { delay, bytes } of frames) cable.carry(bytes, Math.max(now, (start ?? now) + delay));
    return start ?? now;
  }

  status(): LabStatus {
    const domains = [...this.network.domains.values()].map((domain) => domain.status());
    return { time: this.network.options.schedule.now(), domains, lockstep: this.coordinator?.status() };
  }

  save(): SavedLab {
    if (this.coordinator?.running) throw new Error("the lab can be saved only while it is held");
    return {
      format: SAVE_FORMAT,
      time: this.network.options.schedule.now(),
      domains: [...this.network.domains].map(([name, domain]) => ({
        name,
        ...domain.save(),
        replay: this.replays.get(name)?.save(),
      })),
      links: [...this.links].map(([name, cable]) => ({ name, ...cable.save() })),
    };
  }

  private restore(saved: SavedLab): void {
    for (const link of saved.links) this.link(link.name).restore(link);
    for (const domain of saved.domains) this.network.domains.get(domain.name)?.restore(domain);
    for (const { name, replay } of saved.domains) if (replay) this.replay(name).restore(replay);
  }

  private replay(domain: string): Cable {
    // Laid on first use, so its rank must not depend on when that is.
    const rank = this.links.size + Object.keys(this.plan.domains).indexOf(domain);
    const cable =
      this.replays.get(domain) ?? this.network.connect(this.domain(domain), { name: "replay", kind: "replay", rank });
    this.replays.set(domain, cable);
    return cable;
  }

  private home(link: string, domain: string, mac: Mac): Domain {
    const { isAbsolute, shared, log } = this.surroundings;
    if (!isAbsolute(mac)) return this.domain(domain);
    const fact = absoluteNotice(link, mac, domain);
    if (shared && this.coordinator) throw new Error(`${fact}, which cannot run in lockstep on a shared mediator`);
    log.warn(fact);
    return (shared ?? this.network).domain(UNNAMED_DOMAIN);
  }
}

export function absoluteNotice(port: string, mac: Mac, domain: string): string {
  return `${port} has the absolute MAC address ${formatMac(mac)}, so it is in the unnamed domain and not in "${domain}"`;
}
