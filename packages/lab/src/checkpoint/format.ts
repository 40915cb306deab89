/** What a lab's checkpoint holds. Later releases must read it: add fields with defaults, and change none. */
import { domainsSchema, parsedImpairmentsSchema } from "@simlab/mediator";
import { z } from "zod";
import { adapterName } from "../file/guest-names.ts";
import { macAddress, name } from "../file/values.ts";

export const LAB_KIND = "lab";

/** `count` adds digits to a name that may have been of the greatest length already. */
const machineName = z.string().regex(/^\w[\w.-]{0,62}$/);

const savedNic = z.object({
  /** Without it the adapter is named after its place: eth0, eth1, ... */
  device: adapterName.optional(),
  domain: z.string(),
  mac: macAddress,
  dhcp: z.boolean().default(false),
  addresses: z.array(z.object({ address: z.string(), length: z.int() })),
  impairments: parsedImpairmentsSchema,
});

/** The JSON in the field `lab`. Beside it are `network`, the mediator's JSON, and `machines`, each a saved BSD. */
export const savedLabSchema = z.object({
  name,
  seed: z.int(),
  /** Where the lab file was. */
  folder: z.string(),
  domains: domainsSchema,
  machines: z.array(z.object({ name: machineName, nics: z.array(savedNic) })).min(1),
  time: z.number().min(0),
  lockstep: z.boolean(),
  /** The `save` step that wrote the file: its place among the steps, and its value. */
  step: z.object({ index: z.int().min(0), path: z.string() }).optional(),
});

export type SavedLabRecord = z.input<typeof savedLabSchema>;
export type SavingStep = NonNullable<SavedLabRecord["step"]>;
