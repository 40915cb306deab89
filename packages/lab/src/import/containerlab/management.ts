import { isIP } from "node:net";
import { quoted } from "@simlab/input";
import type { Conversion } from "../conversion.ts";
import type { MachineDraft } from "../draft.ts";
import type { TopologyNode } from "./node.ts";
import type { Value } from "./value.ts";

const DEFAULT_PREFIX_LENGTHS = { 4: "24", 6: "64" };

/** Of containerlab's management network only what the file spells out is kept: a closed domain and fixed addresses. */
export class ManagementNetwork {
  private name: string | undefined;

  constructor(
    private readonly settings: Map<string, Value>,
    private readonly conversion: Conversion,
  ) {}

  readonly domain = (): string => {
    this.name ??= this.conversion.addDomain("mgmt");
    return this.name;
  };

  /** After the machine's links. */
  join(node: TopologyNode, machine: MachineDraft): void {
    const { notes } = this.conversion;
    const mode = node.one("network-mode");
    const ip = ([4, 6] as const).flatMap((family) => this.address(node, family) ?? []);
    if (mode?.text() === "none" || machine.hasAdapter("eth0")) return;
    if (mode && mode.text() !== "bridge") {
      notes.lose(machine.name, mode.keyAt, '"network-mode"', "each machine has a network stack of its own");
    } else if (ip.length === 0) {
      notes.lose(machine.name, node.at, "the management interface eth0", 'only "mgmt-ipv4" or "mgmt-ipv6" keeps it');
    } else {
      const addresses = ip.map(({ address }) => address);
      machine.plug(ip[0].at, { name: "eth0", domain: this.domain(), ip: ip.length > 1 ? addresses : addresses[0] });
      notes.add(ip[0].at, "the management network has no default route, no DNS and no way to the host.");
    }
  }

  private address(node: TopologyNode, family: 4 | 6): { at: number; address: string } | undefined {
    // Older files have underscores.
    const value = node.one(`mgmt-ipv${family}`) ?? node.one(`mgmt_ipv${family}`);
    const text = value?.text();
    if (!value || !text) return undefined;
    if (isIP(text) !== family) {
      return this.conversion.notes.fault(value.at, `expected an IPv${family} address, not ${quoted(text)}.`);
    }
    const subnet = this.settings.get(`ipv${family}-subnet`) ?? this.settings.get(`ipv${family}_subnet`);
    const length = /\/(\d+)$/.exec(subnet?.text() ?? "")?.[1] ?? DEFAULT_PREFIX_LENGTHS[family];
    return { at: value.at, address: `${text}/${length}` };
  }
}
