import { createHash } from "node:crypto";
import { isIP } from "node:net";
import type { Path } from "@simlab/input";
import { type DomainConfigs, gatewaySettings, pickImpairments } from "@simlab/mediator";
import { DEFAULT_MAC_PREFIX, formatMac, type Mac, readMac } from "@simlab/wire";
import ipaddr from "ipaddr.js";
import type { Nic } from "../lab.ts";
import type { Checker } from "./checker.ts";
import type { NicConfig } from "./schema.ts";

const FIRST_PRIVATE_BYTE = 0x21;
const PRIVATE_BYTES = 0x60;

/** In the private class, and the same in every lab and release for one machine name and adapter. */
function defaultMac(link: string): Mac {
  const hash = createHash("sha256").update(link).digest();
  hash.writeUInt16BE(DEFAULT_MAC_PREFIX);
  hash[2] = FIRST_PRIVATE_BYTE + (hash[2] % PRIVATE_BYTES);
  return readMac(hash);
}

function isReachable(router: string, { addresses, dhcp }: Nic): boolean {
  const target = ipaddr.parse(router);
  if (target.kind() === "ipv4" ? dhcp : target.range() === "linkLocal") return true;
  return addresses.some(({ address, length }) => {
    const own = ipaddr.parse(address);
    return own.kind() === target.kind() && target.match(own, length);
  });
}

/** Makes a lab's adapters, and keeps each address to one owner in its domain. */
export class NicBuilder {
  private readonly owners = new Map<string, { owner: string; at: Path }>();
  private readonly links = new Set<string>();

  constructor(
    private readonly domains: DomainConfigs,
    private readonly checker: Checker,
  ) {
    for (const [name, { gateway }] of Object.entries(domains)) {
      const address = gatewaySettings(gateway)?.ip.split("/")[0];
      if (address) this.claim(name, address, "the gateway", ["domains", name, "gateway", "ip"]);
    }
  }

  build(machine: string, index: number, config: NicConfig, at: Path): Nic {
    const { domain, ip = [], via = [] } = config;
    const device = config.name ?? `eth${index}`;
    const link = `${machine}:${device}`;
    const nic: Nic = {
      device,
      link,
      domain,
      mac: config.mac ?? defaultMac(link),
      mtu: config.mtu,
      dhcp: ip.includes("dhcp"),
      addresses: ip.filter((entry) => entry !== "dhcp"),
      via,
      impairments: pickImpairments(config),
    };
    if (this.links.has(link)) {
      const advice = 'One without "name" is called after its place in the list, from eth0.';
      this.checker.problems.at([...at, "name"], `machine "${machine}" has two adapters named ${device}. ${advice}`);
      return nic;
    }
    this.links.add(link);
    this.checker.reference([...at, "domain"], `machine "${machine}"`, "domain", domain, Object.keys(this.domains));
    this.claim(domain, formatMac(nic.mac), link, [...at, "mac"]);
    for (const [position, entry] of ip.entries()) {
      if (entry !== "dhcp") this.claim(domain, entry.address, link, [...at, "ip", position]);
    }
    if (new Set(via.map(isIP)).size < via.length) {
      this.checker.problems.at([...at, "via"], "an adapter takes one default router for IPv4 and one for IPv6.");
    }
    for (const [position, router] of via.entries()) {
      if (isReachable(router, nic)) continue;
      const message = `the router ${router} is in none of the networks of ${link}. Check "via" and the prefix in "ip".`;
      this.checker.problems.at([...at, "via", position], message);
    }
    return nic;
  }

  private claim(domain: string, address: string, owner: string, at: Path): void {
    const { problems } = this.checker;
    const earlier = this.owners.get(`${domain} ${address}`);
    if (!earlier) {
      this.owners.set(`${domain} ${address}`, { owner, at });
    } else if (earlier.at.join() === at.join()) {
      const cause = `several machines get ${address} from here, and it may appear only once in domain "${domain}"`;
      problems.at(at, `${cause}. Use "ip: dhcp" and no "mac", or give each machine its own "nics".`);
    } else {
      const first = `${earlier.owner} (line ${problems.lineOf(earlier.at)})`;
      problems.at(at, `${address} appears twice in domain "${domain}": on ${first} and on ${owner}. Change one.`);
    }
  }
}
