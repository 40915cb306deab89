import { isIP } from "node:net";
import { quoted } from "@simlab/input";
import ipaddr from "ipaddr.js";
import type { Conversion } from "../conversion.ts";
import type { MachineDraft } from "../draft.ts";
import type { TopologyNode } from "./node.ts";
import type { Value } from "./value.ts";

const DEFAULT_SUBNETS = { 4: "172.20.20.0/24", 6: "3fff:172:20:20::/64" };
const HOSTS_FILE = "/etc/hosts";
/** These fail, and may take the rest of their script with them, unless there is a default route. */
const NEEDS_DEFAULT_ROUTE = /\b(r|ro|route) +(d|del|delete|change) +(default|0\.0\.0\.0\/0)/;

/** Older files have underscores in these keys. */
function eitherSpelling(find: (key: string) => Value | undefined, key: string): Value | undefined {
  return find(key) ?? find(key.replace("-", "_"));
}

/** Of containerlab's management network only what a lab depends on is kept, as a closed domain. */
export class ManagementNetwork {
  private name: string | undefined;
  private lastHost = 1;
  private readonly fixed: Set<string | undefined>;
  private readonly members: { name: string; address: string; machine: MachineDraft }[] = [];

  constructor(
    private readonly settings: Map<string, Value>,
    nodes: TopologyNode[],
    /** With no links, it is the only network that a lab has. */
    private readonly isOnlyNetwork: boolean,
    private readonly conversion: Conversion,
  ) {
    this.fixed = new Set(nodes.map((node) => eitherSpelling((key) => node.one(key), "mgmt-ipv4")?.text()));
  }

  readonly domain = (): string => {
    this.name ??= this.conversion.addDomain("mgmt");
    return this.name;
  };

  /** After the machine's links and commands. */
  join(node: TopologyNode, machine: MachineDraft): void {
    const { notes } = this.conversion;
    const mode = node.one("network-mode");
    const [ipv4, ipv6] = [this.fixedAddress(node, 4), this.fixedAddress(node, 6)];
    const code = machine.scripts.join("\n");
    const needsRoute = NEEDS_DEFAULT_ROUTE.test(code);
    if (mode?.text() === "none" || machine.hasAdapter("eth0")) return;
    if (mode && mode.text() !== "bridge") {
      notes.lose(machine.name, mode.keyAt, '"network-mode"', "each machine has a network stack of its own");
    } else if (this.isOnlyNetwork || ipv4 || ipv6 || needsRoute || /\beth0\b/.test(code)) {
      const first = ipv4 ?? this.freeAddress();
      const via = needsRoute ? this.host(1) : undefined;
      machine.plug(node.at, { name: "eth0", domain: this.domain(), ip: ipv6 ? [first, ipv6] : first, via });
      this.members.push({ name: node.name, address: first.split("/")[0], machine });
      notes.add(node.at, "the management network becomes a closed domain, with no way to the host.");
    } else {
      notes.lose(machine.name, node.at, "the management interface eth0", "the lab makes no use of it");
    }
  }

  /** In place of Docker's DNS, which knows each node by its own name and by its container's. */
  writeHosts(containerName: (node: string) => string): void {
    const lines = this.members.map(({ name, address }) => {
      const names = new Set([name, containerName(name)].filter((word) => /^[\w.-]+$/.test(word)));
      return `${[address, ...names].join(" ")}\n`;
    });
    const text = `127.0.0.1 localhost\n::1 localhost\n${lines.join("")}`;
    for (const { machine } of this.members) if (!machine.files.has(HOSTS_FILE)) machine.addFile(HOSTS_FILE, { text });
  }

  private subnet(family: 4 | 6): string {
    const given = eitherSpelling((key) => this.settings.get(key), `ipv${family}-subnet`)?.text() ?? "";
    // It may also be "auto".
    return isIP(given.split("/")[0]) === family && ipaddr.isValidCIDR(given) ? given : DEFAULT_SUBNETS[family];
  }

  private host(number: number): string {
    const bytes = Buffer.from(ipaddr.IPv4.networkAddressFromCIDR(this.subnet(4)).toByteArray());
    bytes.writeUInt32BE((bytes.readUInt32BE() + number) >>> 0);
    return bytes.join(".");
  }

  private freeAddress(): string {
    do this.lastHost++;
    while (this.fixed.has(this.host(this.lastHost)));
    return `${this.host(this.lastHost)}/${this.subnet(4).split("/")[1]}`;
  }

  private fixedAddress(node: TopologyNode, family: 4 | 6): string | undefined {
    const value = eitherSpelling((key) => node.one(key), `mgmt-ipv${family}`);
    const text = value?.text();
    if (!value || !text) return undefined;
    if (isIP(text) === family) return `${text}/${this.subnet(family).split("/")[1]}`;
    return this.conversion.notes.fault(value.at, `expected an IPv${family} address, not ${quoted(text)}.`);
  }
}
