import type { LabState, Outline } from "@simlab/lab/api";

export interface Vertex {
  /** Its kind and its domain or name, which for a gateway or an uplink is also its `portKey`. */
  id: string;
  kind: "machine" | "domain" | "gateway" | "uplink";
  /** Of the machine, or else of the domain. */
  name: string;
}

export interface Edge {
  /** Its `portKey`. */
  id: string;
  member: string;
  domain: string;
  /** Such as eth0. Only a machine's link has one. */
  device?: string;
}

export interface Graph {
  vertices: Vertex[];
  edges: Edge[];
}

const vertex = (kind: Vertex["kind"], name: string): Vertex => ({ id: `${kind} ${name}`, kind, name });

export function graphOf({ machines }: Pick<LabState, "machines">, { domains }: Pick<Outline, "domains">): Graph {
  const services = domains.flatMap((domain) =>
    (["gateway", "uplink"] as const).filter((kind) => domain[kind]).map((kind) => vertex(kind, domain.name)),
  );
  const links = machines.flatMap(({ name, nics }) =>
    nics.map(({ link, domain }) => ({
      id: link,
      member: `machine ${name}`,
      domain: `domain ${domain}`,
      device: link.slice(name.length + 1),
    })),
  );
  return {
    vertices: [
      ...machines.map(({ name }) => vertex("machine", name)),
      ...domains.map(({ name }) => vertex("domain", name)),
      ...services,
    ],
    edges: [...links, ...services.map(({ id, name }) => ({ id, member: id, domain: `domain ${name}` }))],
  };
}

/** The parts that no edge joins, in the order of their first vertices. */
export function componentsOf({ vertices, edges }: Graph): Graph[] {
  const groups = new Map(vertices.map(({ id }) => [id, new Set([id])]));
  for (const { member, domain } of edges) {
    const joined = new Set([...(groups.get(member) ?? []), ...(groups.get(domain) ?? [])]);
    for (const id of joined) groups.set(id, joined);
  }
  return [...new Set(groups.values())].map((ids) => ({
    vertices: vertices.filter(({ id }) => ids.has(id)),
    edges: edges.filter(({ member }) => ids.has(member)),
  }));
}
