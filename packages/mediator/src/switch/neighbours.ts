import { formatIpv6, type Mac } from "@simlab/wire";
import ipaddr from "ipaddr.js";
import { Limits } from "../limits.ts";
import type { Host } from "../port.ts";

export interface Neighbour {
  /** IPv4 or IPv6, in canonical form. */
  ip: string;
  vlan: number;
  mac: Mac;
  router: boolean;
}

/** Which adapter has which IP address. The latest claim wins, as in a host's own cache. */
export class Neighbours {
  private readonly known = new Map<string, Neighbour>();

  constructor(hosts: readonly Host[]) {
    for (const { mac, addresses } of hosts) {
      for (const address of addresses) {
        const ip = address.includes(":") ? formatIpv6(Uint8Array.from(ipaddr.parse(address).toByteArray())) : address;
        this.learn(ip, 0, mac);
      }
    }
  }

  find(ip: string, vlan: number): Neighbour | undefined {
    return this.known.get(`${vlan} ${ip}`);
  }

  /** Without `router`, what was known of that stays. */
  learn(ip: string, vlan: number, mac: Mac, router?: boolean): void {
    const key = `${vlan} ${ip}`;
    const before = this.known.get(key);
    this.known.delete(key);
    this.known.set(key, { ip, vlan, mac, router: router ?? (before?.mac === mac && before.router) });
    for (const oldest of this.known.keys()) {
      if (this.known.size <= Limits.neighboursPerDomain) break;
      this.known.delete(oldest);
    }
  }

  save(): Neighbour[] {
    return [...this.known.values()];
  }

  restore(saved: readonly Neighbour[]): void {
    for (const { ip, vlan, mac, router } of saved) this.learn(ip, vlan, mac, router);
  }
}
