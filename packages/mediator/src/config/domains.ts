// The `domains:` section of a lab file or of the mediator's own. Parsing changes no value, so its result parses again.
import { isIP } from "node:net";
import { DOMAIN_NAME_RULE, isDomainName } from "@simlab/wire";
import { z } from "zod";
import { filterSchema, sizeSchema } from "../capture/options.ts";
import { MAXIMUM_BOOT_FILE_LENGTH } from "../gateway/dhcp/message.ts";
import { parseSubnet } from "../gateway/ip/subnet.ts";
import { findConflicts } from "./conflicts.ts";
import { parseForward } from "./forward.ts";

const MIN_MTU = 68;
const MAX_MTU = 16110;

/** The length of `address/length` in IPv4, or NaN. */
function prefixLength(text: string): number {
  const match = /^([\d.]+)\/(\d\d?)$/.exec(text);
  return match && isIP(match[1]) === 4 ? Number(match[2]) : Number.NaN;
}

const path = z.string().min(1);
const adapterName = z
  .string()
  .regex(/^[^\s/:\0]{1,15}$/, "expected the name of a host adapter, of up to 15 characters");

const captureSchema = z
  .strictObject({
    file: path.optional(),
    filter: filterSchema.optional(),
    rotate: sizeSchema.optional(),
    keep: z.int().min(1).optional(),
  })
  .refine(({ rotate, keep }) => keep === undefined || rotate !== undefined, {
    error: "keep needs rotate",
    path: ["keep"],
  });

export const gatewaySchema = z
  .strictObject({
    ip: z
      .string()
      .refine((text) => prefixLength(text) >= 1 && prefixLength(text) <= 30, {
        error: "expected an IPv4 address with a prefix length of up to 30, such as 192.168.0.1/24",
        abort: true,
      })
      .refine(
        (text) => parseSubnet(text).holdsHost(parseSubnet(text).address),
        "expected the gateway's own address, such as 192.168.0.1/24, not its network's",
      )
      .optional(),
    nat: z.boolean().optional(),
    dhcp: z.boolean().optional(),
    dns: z.boolean().optional(),
    tftp: z.strictObject({ root: path, file: path.max(MAXIMUM_BOOT_FILE_LENGTH).optional() }).optional(),
    forward: z
      .array(
        z
          .string()
          .refine(parseForward, "expected [bind:]hostPort:guestIp:guestPort[/udp], such as 8080:192.168.0.2:80"),
      )
      .optional(),
    allow: z
      .array(
        z
          .string()
          .refine(
            (text) => isIP(text) === 4 || prefixLength(text) <= 32,
            "expected an IPv4 address or network, such as 127.0.0.1/32",
          ),
      )
      .optional(),
  })
  .refine(({ nat, allow }) => nat !== false || !allow?.length, {
    error: 'it has no effect with "nat: false". Remove one',
    path: ["allow"],
  });

const uplinkSchema = z
  .strictObject({ tap: adapterName.optional(), snoop: adapterName.optional() })
  .refine((uplink) => (uplink.tap === undefined) !== (uplink.snoop === undefined), "expected either tap or snoop");

export const domainSchema = z.strictObject({
  capture: z.union([z.boolean(), captureSchema], { error: "expected true, false or { file, filter }" }).optional(),
  broadcast: z.enum(["allow", "block"]).optional(),
  hub: z.boolean().optional(),
  mtu: z.int().min(MIN_MTU).max(MAX_MTU).optional(),
  gateway: z
    .union([z.boolean(), gatewaySchema], { error: "expected true, false or the gateway's settings" })
    .optional(),
  uplink: uplinkSchema.optional(),
});

export const domainNameSchema = z.string().refine(isDomainName, `a domain's name is ${DOMAIN_NAME_RULE}`);

/** `lan:` with nothing after it is a domain with no settings. */
export const domainsSchema = z
  .record(
    domainNameSchema,
    z.preprocess((value) => value ?? {}, domainSchema),
  )
  .superRefine((domains, context) => {
    for (const conflict of findConflicts(domains)) context.addIssue({ code: "custom", ...conflict });
  });

export type CaptureConfig = z.infer<typeof captureSchema>;
export type GatewayConfig = z.infer<typeof gatewaySchema>;
export type UplinkConfig = z.infer<typeof uplinkSchema>;
export type DomainConfig = z.infer<typeof domainSchema>;
export type DomainConfigs = Record<string, DomainConfig>;
