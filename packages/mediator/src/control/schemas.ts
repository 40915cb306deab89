// Checks all JSON that clients send. A hello may have keys that this release does not know; a request may not.
import { isIP } from "node:net";
import { isDomainName, isMulticastMac, LinkError, parseMac } from "@simlab/wire";
import { z } from "zod";
import { MICROSECOND, SECOND } from "../clock.ts";
import { domainsSchema } from "../config/domains.ts";
import { parsedImpairmentsSchema } from "../config/impairments.ts";
import { Limits } from "../limits.ts";

const name = z.string().regex(/^\P{C}{1,80}$/u, "expected 1 to 80 printable characters");
const labId = z.string().refine(isDomainName, "expected a lab's id");
const time = z.number().min(0).max(Number.MAX_SAFE_INTEGER).transform(Math.round);
const watch = z.int().min(0).max(0xffff);

const mac = z.string().transform((text, context) => {
  const value = parseMac(text);
  if (value !== undefined && !isMulticastMac(value)) return value;
  context.addIssue({ code: "custom", message: "expected a unicast MAC address, such as FA:CD:21:00:00:01" });
  return z.NEVER;
});

const greeting = { version: z.int().min(1), token: z.string().optional() };

export const helloSchema = z.discriminatedUnion("role", [
  z.object({
    ...greeting,
    role: z.literal("node"),
    ports: z
      .array(z.object({ domain: z.string().default(""), mac, name: name.optional() }))
      .max(Limits.portsPerConnection),
    lockstep: z.object({ lab: labId, node: name }).optional(),
  }),
  z.object({ ...greeting, role: z.literal("launcher"), lab: labId }),
]);

const planSchema = z.strictObject({
  name: z.string().max(255),
  seed: z.number(),
  domains: domainsSchema,
  links: z
    .array(
      z.strictObject({
        name,
        domain: z.string(),
        mac,
        host: name.optional(),
        addresses: z.array(z.string().refine(isIP, "expected an IP address")).optional(),
        impairments: parsedImpairmentsSchema.optional(),
      }),
    )
    .max(Limits.linksPerLab),
  lockstep: z
    .strictObject({
      nodes: z.array(name).max(Limits.linksPerLab),
      epoch: z.int().min(0),
      window: z.int().min(MICROSECOND).max(SECOND).optional(),
    })
    .optional(),
  restore: z.unknown().optional(),
});

const frameBytes = z.base64().transform((text) => new Uint8Array(Buffer.from(text, "base64")));

export const requestSchema = z.discriminatedUnion("method", [
  request("configure", { plan: planSchema }),
  request("link", { name, change: parsedImpairmentsSchema.extend({ state: z.enum(["up", "down"]).optional() }) }),
  request("inject", {
    domain: z.string(),
    start: z.number().optional(),
    frames: z.array(z.strictObject({ delay: time, bytes: frameBytes })),
  }),
  request("watch", { domain: z.string(), watch }),
  request("unwatch", { watch }),
  request("status", {}),
  request("run", { until: time, flags: z.boolean().default(true), breakOn: z.string().optional() }),
  request("pause", {}),
  request("save", {}),
]);

function request<Method extends string, Shape extends z.ZodRawShape>(method: Method, params: Shape) {
  return z.object({ method: z.literal(method), params: z.strictObject(params) });
}

export type CheckedHello = z.infer<typeof helloSchema>;
export type NodeHello = Extract<CheckedHello, { role: "node" }>;
export type CheckedPlan = z.infer<typeof planSchema>;
export type CheckedRequest = z.infer<typeof requestSchema>;

/** Throws a LinkError that names the first fault. */
export function check<Schema extends z.ZodType>(schema: Schema, value: unknown, what: string): z.infer<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new LinkError("invalid", `${what} is faulty: ${path.join(".")}: ${message}`);
}
