import type { MachineState } from "@simlab/lab/api";
import { network } from "../api/state.ts";

export type Nic = MachineState["nics"][number];

export interface Lease {
  ip: string;
  mac: string;
  name?: string;
  secondsLeft: number;
}

export function leasesOf(domain: string): Lease[] {
  const services = network.value?.domains.find(({ name }) => name === domain)?.services;
  return (services?.gateway as { leases?: Lease[] } | undefined)?.leases ?? [];
}

/** Those of the lab file, and the one that the domain's gateway has leased to it. */
export function addressesOf({ addresses, dhcp, domain, mac }: Nic): string[] {
  const leased = leasesOf(domain).find((lease) => lease.mac === mac)?.ip ?? (dhcp ? "DHCP" : undefined);
  return leased === undefined ? addresses : [...addresses, leased];
}
