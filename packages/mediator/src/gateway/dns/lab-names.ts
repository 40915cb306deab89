import { formatIpv4, parseIpv4 } from "@simlab/wire";
import ipaddr from "ipaddr.js";
import type { Segment } from "../../port.ts";
import type { Leases } from "../dhcp/leases.ts";
import type { Subnet } from "../ip/subnet.ts";
import { type Answer, encodeName, type Question, RecordType } from "./message.ts";

/** Under `.internal`, which is set aside for private use. DHCP makes it the guests' search domain. */
export const LAB_DOMAIN = "lab.internal";

const GATEWAY_NAME = "gateway";
const IPV4_LENGTH = 4;

interface Entry {
  readonly name: string;
  readonly addresses: readonly string[];
}

/** The names of a domain's machines: `server` and `server.lab.internal`, and back from their addresses. */
export class LabNames {
  constructor(
    private readonly segment: Pick<Segment, "hosts">,
    private readonly subnet: Subnet,
    private readonly leases: Leases,
  ) {}

  /** "absent" is for a name that only the lab could have; "foreign" for one that is the outside world's affair. */
  lookUp({ name, type, internet }: Question): Answer[] | "absent" | "foreign" {
    if (!internet) return "foreign";
    const records = name.endsWith(".arpa") ? this.pointers(name) : this.addresses(name);
    if (records) return records.filter((record) => type === RecordType.any || record.type === type);
    const reversed = /^(.*)\.in-addr\.arpa$/.exec(name)?.[1].split(".").reverse().join(".");
    const address = parseIpv4(reversed ?? "");
    return name.endsWith(`.${LAB_DOMAIN}`) || (address !== undefined && this.subnet.contains(address))
      ? "absent"
      : "foreign";
  }

  private addresses(name: string): Answer[] | undefined {
    const named = this.entries().filter((entry) => name === entry.name || name === `${entry.name}.${LAB_DOMAIN}`);
    if (named.length === 0 && name !== LAB_DOMAIN) return undefined;
    return [...new Set(named.flatMap((entry) => entry.addresses))].map((address) => {
      const data = Uint8Array.from(ipaddr.parse(address).toByteArray());
      return { type: data.length === IPV4_LENGTH ? RecordType.a : RecordType.aaaa, data };
    });
  }

  private pointers(name: string): Answer[] | undefined {
    const entry = this.entries().find(({ addresses }) => addresses.some((address) => reverseName(address) === name));
    return entry && [{ type: RecordType.ptr, data: encodeName(`${entry.name}.${LAB_DOMAIN}`) }];
  }

  /** A name from the lab file comes before the gateway's own, and both before one that a DHCP client claims. */
  private entries(): Entry[] {
    const { hosts } = this.segment;
    const leases = this.leases.active();
    const entries = hosts.map(({ name, mac, addresses }) => ({
      name: name.toLowerCase(),
      addresses: [
        ...addresses.filter((address) => ipaddr.isValid(address)),
        ...leases.filter((lease) => lease.mac === mac).map(({ address }) => formatIpv4(address)),
      ],
    }));
    const taken = new Set(entries.map(({ name }) => name));
    for (const { name = "", address } of [{ name: GATEWAY_NAME, address: this.subnet.address }, ...leases]) {
      const lowered = name.toLowerCase();
      if (name && !taken.has(lowered)) entries.push({ name: lowered, addresses: [formatIpv4(address)] });
      taken.add(lowered);
    }
    return entries;
  }
}

function reverseName(address: string): string {
  const bytes = ipaddr.parse(address).toByteArray();
  if (bytes.length === IPV4_LENGTH) return `${bytes.reverse().join(".")}.in-addr.arpa`;
  return `${[...Buffer.from(bytes).toString("hex")].reverse().join(".")}.ip6.arpa`;
}
