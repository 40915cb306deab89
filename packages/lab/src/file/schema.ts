import { domainsSchema, impairmentShape } from "@simlab/mediator";
import { z } from "zod";
import { STEP_KINDS } from "../steps/kinds.ts";
import { adapterName, sysctlName, variableName } from "./guest-names.ts";
import { address, addressOrDhcp, command, hostPath, macAddress, memorySize, name, oneOrMore } from "./values.ts";

export const MAXIMUM_MACHINES = 256;
export const MAXIMUM_NICS = 24;
export const MTU_RANGE = { least: 68, most: 16110 };

const settingValue = z.string().regex(/^[^\0]*$/, "it cannot hold a zero byte");

const nicSchema = z.strictObject({
  domain: z.string(),
  name: adapterName.optional(),
  ip: oneOrMore(addressOrDhcp).optional(),
  via: oneOrMore(address).optional(),
  mac: macAddress.optional(),
  mtu: z.int().min(MTU_RANGE.least).max(MTU_RANGE.most).optional(),
  ...impairmentShape,
});

const guestPath = z.string().regex(/^\/[^\0]*$/, 'a path in the guest starts with "/"');

const machineSchema = z.strictObject({
  count: z.int().min(1).max(MAXIMUM_MACHINES).optional(),
  image: z.enum(["linux"]).optional(),
  packages: z.array(z.string().regex(/^[a-z0-9][a-z0-9+.-]+$/, "expected the name of a Debian package")).optional(),
  modules: z.array(z.string().regex(/^\w[\w-]*$/, "expected the name of a kernel module")).optional(),
  kernel: hostPath.optional(),
  initrd: hostPath.optional(),
  append: z.string().optional(),
  disk: hostPath.optional(),
  sata: hostPath.optional(),
  cdrom: hostPath.optional(),
  floppy: hostPath.optional(),
  jumpdrive: hostPath.optional(),
  boot: z
    .string()
    .regex(/^(?!.*(.).*\1)[acdn]{1,3}$/, "expected up to three of a (floppy), c (disk), d (CD) and n (network)")
    .optional(),
  bsd: hostPath.optional(),
  memory: memorySize.optional(),
  cpus: z.int().min(1).max(16).optional(),
  nics: z
    .array(z.union([z.string().transform((domain): NicConfig => ({ domain })), nicSchema]))
    .max(MAXIMUM_NICS)
    .optional(),
  files: z.record(guestPath, z.union([hostPath, z.strictObject({ text: z.string() })])).optional(),
  env: z.record(variableName, settingValue).optional(),
  sysctls: z.record(sysctlName, settingValue).optional(),
  start: z.array(z.union([command, z.strictObject({ try: command })])).optional(),
});

export const labSchema = z.strictObject({
  name: name.optional(),
  seed: z.int().min(0).optional(),
  defaults: machineSchema.optional(),
  mediator: z.string().optional(),
  domains: domainsSchema.optional(),
  machines: z.record(name, machineSchema),
  steps: z.array(z.union(STEP_KINDS)).optional(),
});

export type NicConfig = z.infer<typeof nicSchema>;
export type MachineConfig = z.infer<typeof machineSchema>;
export type LabConfig = z.infer<typeof labSchema>;
