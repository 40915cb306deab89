import { dirname, resolve } from "node:path";
import { readDocument } from "@simlab/input";
import { z } from "zod";
import { domainsSchema } from "../config/domains.ts";
import { type DomainSettings, resolveDomain } from "../config/settings.ts";

/** The other keys of a lab file. A lab file can be given as it is; only its `domains:` count. */
const LAB_KEYS = ["name", "seed", "defaults", "mediator", "machines", "steps"];
const configSchema = z.strictObject({
  ...Object.fromEntries(LAB_KEYS.map((key) => [key, z.unknown().optional()])),
  domains: domainsSchema,
});

/** Paths in the file are relative to its folder. Throws a UsageError with a line for each fault. */
export function readConfigFile(file: string): Map<string, DomainSettings> {
  const { domains } = readDocument(file, configSchema).value;
  const folders = { input: dirname(resolve(file)), output: dirname(resolve(file)) };
  return new Map(Object.entries(domains).map(([name, config]) => [name, resolveDomain(name, config, folders)]));
}
