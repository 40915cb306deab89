import { type Mac, parseIpv4 } from "@simlab/wire";
import type { Host, Segment } from "../../port.ts";
import type { Subnet } from "../ip/subnet.ts";
import { Limit } from "../limits.ts";

/** As in QEMU, the first address handed out in 10.0.2.0/24 is 10.0.2.15. */
const POOL_START = 15;

/** Plain data, as checkpoints store it. */
export interface Lease {
  address: number;
  /** Null for an address that a client found to be in use. */
  mac: Mac | null;
  /** On the domain's clock. An expired lease still prefers its old holder. */
  expires: number;
  /** False while it is only an offer. */
  bound: boolean;
  /** What the client calls itself. */
  name?: string;
}

export function fixedAddresses(host: Host): number[] {
  return host.addresses.flatMap((text) => parseIpv4(text) ?? []);
}

/** Decides who gets which address. Lab machines get theirs by their order in the lab, whichever boots first. */
export class Leases {
  private readonly byAddress = new Map<number, Lease>();

  /** `seenWith` tells who has used an address on the wire, with or without a lease. */
  constructor(
    private readonly segment: Pick<Segment, "clock" | "hosts">,
    private readonly subnet: Subnet,
    private readonly seenWith: (address: number) => Mac | undefined,
  ) {}

  /** Leases that are bound and have not expired. */
  active(): Lease[] {
    const now = this.segment.clock.now();
    return [...this.byAddress.values()].filter(({ bound, expires }) => bound && expires > now);
  }

  of(mac: Mac): Lease | undefined {
    return [...this.byAddress.values()].find((lease) => lease.mac === mac);
  }

  /** The address to offer, or undefined if none is left. */
  choose(mac: Mac, wish: number | undefined): number | undefined {
    const reserved = this.reservations();
    const own = [...reserved].find(([, holder]) => holder === mac)?.[0];
    const preferred = [own, this.of(mac)?.address].find((address) => address && this.isFree(address, mac, reserved));
    if (preferred) return preferred;
    const unused = (address: number): boolean =>
      this.isFree(address, mac, reserved) && (this.seenWith(address) ?? mac) === mac;
    if (wish && unused(wish)) return wish;
    for (const address of this.pool()) if (!this.byAddress.has(address) && unused(address)) return address;
    const expired = [...this.byAddress.values()].filter(({ address }) => this.isFree(address, mac, reserved));
    return expired.sort((one, other) => one.expires - other.expires)[0]?.address;
  }

  /** Whether a client may have an address that it asks for, even one from before the mediator was restarted. */
  permits(mac: Mac, address: number): boolean {
    return this.isFree(address, mac, this.reservations());
  }

  /** Replaces whatever else the client or the address had. */
  record(lease: Lease): void {
    const earlier = lease.mac === null ? undefined : this.of(lease.mac);
    if (earlier) this.byAddress.delete(earlier.address);
    this.byAddress.set(lease.address, lease);
  }

  save(): Lease[] {
    return structuredClone([...this.byAddress.values()]);
  }

  restore(leases: readonly Lease[]): void {
    this.byAddress.clear();
    for (const lease of leases) this.byAddress.set(lease.address, lease);
  }

  private isFree(address: number, mac: Mac, reserved: Map<number, Mac>): boolean {
    if (!this.subnet.holdsHost(address) || address === this.subnet.address) return false;
    if ((reserved.get(address) ?? mac) !== mac) return false;
    const lease = this.byAddress.get(address);
    if (!lease) return this.byAddress.size < Limit.leases;
    return lease.mac === mac || lease.expires <= this.segment.clock.now();
  }

  /** Fixed addresses, then one from the pool for each lab machine that has none. */
  private reservations(): Map<number, Mac> {
    const { hosts } = this.segment;
    const reserved = new Map(hosts.flatMap((host) => fixedAddresses(host).map((address) => [address, host.mac])));
    const waiting = hosts.filter((host) => fixedAddresses(host).length === 0);
    let index = 0;
    for (const address of this.pool()) {
      if (index === waiting.length) break;
      if (!reserved.has(address)) reserved.set(address, waiting[index++].mac);
    }
    return reserved;
  }

  private *pool(): Generator<number> {
    const { network, size, address: own } = this.subnet;
    const hostCount = size - 2;
    const skipped = POOL_START <= hostCount ? POOL_START - 1 : 0;
    for (let index = 0; index < Math.min(hostCount, Limit.leases); index++) {
      const address = network + 1 + ((skipped + index) % hostCount);
      if (address !== own) yield address;
    }
  }
}
