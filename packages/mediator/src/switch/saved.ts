import { BROADCAST_MAC } from "@simlab/wire";
import { z } from "zod";

const mac = z.int().min(0).max(BROADCAST_MAC);

/** A switch in a lab checkpoint. Later releases must read it: add fields with defaults, and change none. */
export const savedDomainSchema = z.object({
  addresses: z.array(z.object({ mac, vlan: z.int(), port: z.string(), seen: z.number() })),
  neighbours: z.array(z.object({ ip: z.string(), vlan: z.int(), mac, router: z.boolean() })),
  services: z.record(z.string(), z.unknown()),
});

export type SavedDomain = z.infer<typeof savedDomainSchema>;
