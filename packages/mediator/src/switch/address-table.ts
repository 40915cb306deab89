import type { Mac } from "@simlab/wire";
import { SECOND } from "../clock.ts";
import type { SwitchPort } from "./switch-port.ts";

/** IEEE 802.1D's default. */
export const AGEING_TIME = 300 * SECOND;
/** An address that returns this soon to the port that it left has two owners. */
const FLAP_TIME = 10 * SECOND;

export interface Address {
  readonly mac: Mac;
  readonly vlan: number;
  readonly port: SwitchPort;
  seen: number;
  /** Where it was before, and when it left. */
  readonly moved: { from: string; time: number } | undefined;
}

export interface AddressEvents {
  learned(address: Address): void;
  flapped(address: Address, other: SwitchPort): void;
}

/** Where each address lives, VLAN by VLAN. Entries age when they are looked at, so an idle lab has no timer to wake for. */
export class AddressTable {
  private readonly vlans = new Map<number, Map<Mac, Address>>();

  constructor(private readonly events: AddressEvents) {}

  find(mac: Mac, vlan: number, now: number): SwitchPort | undefined {
    const address = this.vlans.get(vlan)?.get(mac);
    return address !== undefined && now - address.seen < AGEING_TIME ? address.port : undefined;
  }

  learn(mac: Mac, vlan: number, port: SwitchPort, now: number): void {
    const last = port.lastSource;
    const known = last !== undefined && last.mac === mac && last.vlan === vlan ? last : this.vlans.get(vlan)?.get(mac);
    if (known?.port === port) {
      known.seen = now;
      port.lastSource = known;
      return;
    }
    if (known) this.remove(known);
    // A port that floods the table with addresses pushes out only its own.
    for (const oldest of port.addresses) {
      if (port.addresses.size < port.addressLimit) break;
      this.remove(oldest);
    }
    const address = { mac, vlan, port, seen: now, moved: known && { from: known.port.port.name, time: now } };
    const table = this.vlans.get(vlan) ?? new Map<Mac, Address>();
    this.vlans.set(vlan, table.set(mac, address));
    port.addresses.add(address);
    port.lastSource = address;
    this.events.learned(address);
    if (known?.moved?.from === port.port.name && now - known.moved.time < FLAP_TIME)
      this.events.flapped(address, known.port);
  }

  forget(port: SwitchPort): void {
    for (const address of port.addresses) this.remove(address);
  }

  private remove(address: Address): void {
    const { port, vlan } = address;
    const table = this.vlans.get(vlan);
    table?.delete(address.mac);
    if (table?.size === 0) this.vlans.delete(vlan);
    port.addresses.delete(address);
    if (port.lastSource === address) port.lastSource = undefined;
  }
}
