import {
  DEFAULT_MAC_PREFIX,
  DOMAIN_NAME_RULE,
  formatMac,
  isDomainName,
  LinkError,
  type Mac,
  macClass,
} from "@simlab/wire";
import type { Logger } from "pino";
import type { Cable, Endpoint } from "./cable/cable.ts";
import { privilegedKey } from "./config/settings.ts";
import type { DomainStatus } from "./control/messages.ts";
import type { CheckedPlan } from "./control/schemas.ts";
import { Counts } from "./counts.ts";
import { absoluteNotice, Lab } from "./lab.ts";
import { Limits } from "./limits.ts";
import { labLogger } from "./log.ts";
import { Network, UNNAMED_DOMAIN } from "./network.ts";
import type { PortKind } from "./port.ts";
import { duplicateWarning } from "./switch/domain.ts";
import { HostClock } from "./time/host-clock.ts";

export interface MediatorOptions {
  log: Logger;
  macPrefix?: number;
  strictMacs?: boolean;
  logFrames?: boolean;
}

export interface PortRequest {
  /** "", NAME or LAB/NAME. */
  domain: string;
  name: string;
  kind: PortKind;
  mac?: Mac;
}

/** A client's hold on a cable. */
export interface Seat {
  cable: Cable;
  warnings: string[];
  leave(): void;
}

export interface LabRequest {
  id: string;
  plan: CheckedPlan;
  /** True for the launcher that started this process. Its domains are the mediator's own, and it may ask for anything. */
  owner: boolean;
  warn(message: string): void;
}

/** All domains and labs, whatever the transport through which their clients come. */
export class Mediator {
  readonly log: Logger;
  readonly drops = new Counts();
  root: Network;
  private readonly labs = new Map<string, { lab: Lab; label: string; ready: boolean }>();
  private rootLab: Lab | undefined;
  private labsOpened = 0;

  constructor(private readonly options: MediatorOptions) {
    this.log = options.log;
    this.root = new Network({ ...this.shared(), schedule: new HostClock(), log: this.log, seed: 0, minDelay: 0 });
  }

  /** Puts a client's port into the domain that it asks for, or throws a LinkError. `lockstep` is the lab that it runs in. */
  admit(request: PortRequest, endpoint: Endpoint, lockstep?: Lab): Seat {
    const { lab, network, name } = this.locate(lockstep ? UNNAMED_DOMAIN : request.domain);
    const planned = request.kind === "native" ? (lockstep ?? lab)?.links.get(request.name) : undefined;
    if (lockstep ? !planned : lab?.coordinator) {
      throw new LinkError(
        "invalid",
        `a lab in lockstep takes only its own nodes and links, and ${request.name} is not one`,
      );
    }
    if (planned) {
      planned.plug(endpoint);
      return { cable: planned, warnings: [], leave: () => planned.unplug(endpoint) };
    }
    const { mac } = request;
    const absolute = mac !== undefined && this.isAbsolute(mac);
    const warnings = absolute && request.domain !== UNNAMED_DOMAIN ? [absoluteNotice(request.name, mac, name)] : [];
    for (const warning of warnings) this.log.warn(warning);
    const home = absolute ? this.root : network;
    const cable = home.connect(home.domain(absolute ? UNNAMED_DOMAIN : name), request);
    const twin = cable.domain.twinOf(cable);
    if (twin && mac !== undefined) warnings.push(duplicateWarning(mac, twin, cable));
    cable.plug(endpoint);
    const leave = (): void => {
      cable.unplug(endpoint);
      home.disconnect(cable, "it left");
    };
    return { cable, warnings, leave };
  }

  lab(id: string): Lab {
    const entry = this.labs.get(id);
    if (!entry?.ready) throw new LinkError("unavailable", "its lab is not on this mediator, or not any more");
    return entry.lab;
  }

  async openLab({ id, plan, owner, warn }: LabRequest): Promise<Lab> {
    if (this.labs.has(id)) throw new Error("a lab with this id is on this mediator already");
    if (this.labs.size >= Limits.labs) throw new Error(`the limit of ${Limits.labs} labs is reached`);
    if (!owner) refusePrivileges(plan);
    // The id admits to the lab's domains, so logs and /status show this label instead.
    const label = `${plan.name}#${++this.labsOpened}`;
    const lab = new Lab(plan, {
      ...this.shared(),
      log: labLogger(this.log, label, warn),
      isAbsolute: (mac) => this.isAbsolute(mac),
      shared: owner ? undefined : this.root,
    });
    const entry = { lab, label, ready: false };
    this.labs.set(id, entry);
    try {
      await lab.start();
      if (owner) await this.root.close("the mediator now serves a lab");
    } catch (error) {
      await this.closeLab(id);
      throw error;
    }
    if (owner) [this.root, this.rootLab] = [lab.network, lab];
    entry.ready = true;
    this.log.info({ lab: label, lockstep: plan.lockstep !== undefined }, "a lab has joined");
    return lab;
  }

  async closeLab(id: string): Promise<void> {
    const entry = this.labs.get(id);
    if (!entry) return;
    this.labs.delete(id);
    const cause = "its lab has ended";
    entry.lab.coordinator?.close(cause);
    await entry.lab.network.close(cause);
    if (entry.ready) this.log.info({ lab: entry.label }, "a lab has left");
  }

  domains(): DomainStatus[] {
    const joined = [...this.labs.values()].filter(({ lab }) => lab !== this.rootLab);
    return [
      ...[...this.root.domains.values()].map((domain) => domain.status()),
      ...joined.flatMap(({ lab, label }) => lab.status().domains.map((domain) => ({ ...domain, lab: label }))),
    ];
  }

  async close(): Promise<void> {
    for (const id of [...this.labs.keys()]) await this.closeLab(id);
    await this.root.close("the mediator is stopping");
  }

  private shared(): { drops: Counts; logFrames: boolean } {
    return { drops: this.drops, logFrames: this.options.logFrames ?? false };
  }

  private locate(path: string): { lab: Lab | undefined; network: Network; name: string } {
    const slash = path.indexOf("/");
    const name = path.slice(slash + 1);
    if (path !== UNNAMED_DOMAIN && !isDomainName(name)) {
      throw new LinkError("invalid", `a domain's name is ${DOMAIN_NAME_RULE}`);
    }
    if (slash < 0) return { lab: this.rootLab, network: this.root, name };
    const lab = this.lab(path.slice(0, slash));
    return { lab, network: lab.network, name };
  }

  private isAbsolute(mac: Mac): boolean {
    const prefix = this.options.macPrefix ?? DEFAULT_MAC_PREFIX;
    const found = macClass(mac, prefix);
    if (found === "other" && this.options.strictMacs) {
      const start = formatMac(prefix).slice(-"xx:xx".length);
      throw new LinkError(
        "invalid",
        `this mediator takes only MAC addresses that begin with ${start}:00 to ${start}:80, not ${formatMac(mac)}`,
      );
    }
    return found === "absolute";
  }
}

/** A lab that joins must not make the daemon touch its host's files, adapters, ports or loopback. */
function refusePrivileges(plan: CheckedPlan): void {
  for (const [name, config] of Object.entries(plan.domains)) {
    const key = config.capture ? "capture" : privilegedKey(config);
    if (key) {
      throw new Error(
        `domain "${name}" sets ${key}, which a shared mediator does not do for a lab. Remove it, or remove "mediator:" so that the lab starts its own`,
      );
    }
  }
}
