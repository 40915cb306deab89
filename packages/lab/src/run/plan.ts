import type { LabPlan, LinkPlan } from "@simlab/mediator";
import { formatMac } from "@simlab/wire";
import type { Lab } from "../lab.ts";
import { epochOf } from "./lab-time.ts";
import { WINDOW } from "./lockstep-clock.ts";

export function linksOf({ machines }: Pick<Lab, "machines">): LinkPlan[] {
  return machines.flatMap((machine) =>
    machine.nics.map(({ link, domain, mac, addresses, impairments }) => ({
      name: link,
      domain,
      mac: formatMac(mac),
      host: machine.name,
      addresses: addresses.map(({ address }) => address),
      impairments,
    })),
  );
}

/** What the mediator is told of a lab. */
export function planOf(lab: Lab, inLockstep: boolean): LabPlan {
  const { name, seed, domains, machines } = lab;
  const lockstep = { nodes: machines.map((machine) => machine.name), epoch: epochOf(seed), window: WINDOW };
  return { name, seed, domains, links: linksOf(lab), ...(inLockstep && { lockstep }) };
}
