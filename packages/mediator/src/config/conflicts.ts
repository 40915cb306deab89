import type { DomainConfigs } from "./domains.ts";
import { DEFAULT_BIND, parseForward } from "./forward.ts";

export interface Conflict {
  path: (string | number)[];
  message: string;
}

/** Finds the host's ports and TAP devices that are asked for twice. At the start they would only seem to be in use. */
export function findConflicts(domains: DomainConfigs): Conflict[] {
  const owners = new Map<string, string>();
  const conflicts: Conflict[] = [];
  for (const [name, { gateway, uplink }] of Object.entries(domains)) {
    const claim = (resource: string, ...path: Conflict["path"]): void => {
      const owner = owners.get(resource);
      if (owner === undefined) owners.set(resource, name);
      else
        conflicts.push({
          path: [name, ...path],
          message: `domain "${owner}" already uses ${resource}. Choose another`,
        });
    };
    if (uplink?.tap) claim(`the TAP device ${uplink.tap}`, "uplink", "tap");
    const forwards = typeof gateway === "object" ? (gateway.forward ?? []) : [];
    for (const [index, forward] of forwards.map(parseForward).entries()) {
      if (!forward) continue;
      const { protocol, hostPort, bind = DEFAULT_BIND } = forward;
      claim(`${protocol} port ${hostPort} of ${bind}`, "gateway", "forward", index);
    }
  }
  return conflicts;
}
