import { gatewaySettings, type Impairments } from "@simlab/mediator";
import { formatDuration } from "../../duration.ts";
import type { Lab, Nic } from "../../lab.ts";

export interface DiagramNode {
  /** Letters and digits of our own, so that no name is ever read as a keyword. */
  id: string;
  kind: "machine" | "domain" | "outside";
  /** Its name, then any details. */
  lines: string[];
}

export interface DiagramEdge {
  from: string;
  to: string;
  lines: string[];
  isImpaired: boolean;
}

export interface Diagram {
  title: string;
  nodes: DiagramNode[];
  edges: DiagramEdge[];
}

export const COLOURS: Record<DiagramNode["kind"], { fill: string; line: string }> = {
  machine: { fill: "#e8f0fe", line: "#3b6bc4" },
  domain: { fill: "#e9f6ec", line: "#3a8a52" },
  outside: { fill: "#fdf1dc", line: "#b7791f" },
};

const rounded = (value: number): number => Number(value.toPrecision(6));

function describeImpairment(key: string, value: number): string {
  if (key === "delay" || key === "jitter") return `${key} ${formatDuration(value)}`;
  if (key !== "rate") return `${key} ${rounded(value * 100)}%`;
  const power = Math.min(3, Math.floor(Math.log10(value) / 3));
  return `rate ${rounded(value / 1000 ** power)}${["", "k", "m", "g"][power]}bit`;
}

const impairmentLines = (impairments: Impairments): string[] =>
  Object.entries(impairments).flatMap(([key, value]) => (value ? [describeImpairment(key, value)] : []));

function cable({ device, dhcp, addresses, impairments }: Nic, from: string, to: string): DiagramEdge {
  const [first = "", ...others] = [...(dhcp ? ["dhcp"] : []), ...addresses.map((ip) => `${ip.address}/${ip.length}`)];
  const faults = impairmentLines(impairments);
  return { from, to, lines: [`${device} ${first}`.trim(), ...others, ...faults], isImpaired: faults.length > 0 };
}

/**
 * Layered layouts put an edge's start before its end. So edges are turned to lead away from the first machine of each
 * island, and a chain of routers is drawn as a chain.
 */
function outwards(nodes: DiagramNode[], edges: DiagramEdge[]): DiagramEdge[] {
  const order = new Map<string, number>();
  for (const { id } of nodes) {
    const reached = new Set(order.has(id) ? [] : [id]);
    for (const current of reached) {
      order.set(current, order.size);
      for (const { from, to } of edges) if (from === current || to === current) reached.add(from).add(to);
    }
  }
  const rank = (id: string): number => order.get(id) ?? 0;
  return edges.map((edge) => (rank(edge.from) < rank(edge.to) ? edge : { ...edge, from: edge.to, to: edge.from }));
}

export function diagramOf({ name: title, machines, domains }: Lab): Diagram {
  const names = Object.keys(domains);
  const domainId = (name: string): string => `domain${names.indexOf(name) + 1}`;
  const nodes: DiagramNode[] = [];
  const edges: DiagramEdge[] = [];
  for (const [index, { name, nics }] of machines.entries()) {
    const id = `machine${index + 1}`;
    nodes.push({ id, kind: "machine", lines: [name] });
    edges.push(...nics.map((nic) => cable(nic, id, domainId(nic.domain))));
  }
  for (const [name, { gateway: config, uplink, mtu }] of Object.entries(domains)) {
    const from = domainId(name);
    nodes.push({ id: from, kind: "domain", lines: [name, ...(mtu ? [`MTU ${mtu}`] : [])] });
    const attach = (what: string, detail: string, label: string[]): void => {
      nodes.push({ id: from + what, kind: "outside", lines: detail ? [what, detail] : [what] });
      edges.push({ from, to: from + what, lines: label, isImpaired: false });
    };
    const gateway = gatewaySettings(config);
    const services = (["nat", "dhcp", "dns", "tftp"] as const).filter((service) => gateway?.[service]);
    if (gateway) attach("gateway", services.join(", ").toUpperCase(), [gateway.ip]);
    if (uplink) attach("uplink", uplink.tap === undefined ? `snoop ${uplink.snoop}` : `tap ${uplink.tap}`, []);
  }
  return { title, nodes, edges: outwards(nodes, edges) };
}

/** No format can carry control characters. */
export const printable = (text: string): string => text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, "\ufffd");
