import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type * as Yaml from "yaml";
import { z } from "zod";
import { domainsSchema } from "../config/domains.ts";
import { type DomainSettings, resolveDomain } from "../config/settings.ts";
import { UsageError } from "./usage-error.ts";

/** The other keys of a lab file. A lab file can be given as it is; only its `domains:` count. */
const LAB_KEYS = ["name", "seed", "defaults", "mediator", "machines", "steps"];
const configSchema = z.strictObject({
  ...Object.fromEntries(LAB_KEYS.map((key) => [key, z.unknown().optional()])),
  domains: domainsSchema,
});

export function readInput(file: string): string {
  try {
    return readFileSync(file, "utf8");
  } catch (error) {
    throw new UsageError(`cannot read ${file}: ${(error as Error).message}`);
  }
}

/** Paths in the file are relative to its folder. Throws a UsageError with a line for each fault. */
export async function readConfigFile(file: string): Promise<Map<string, DomainSettings>> {
  // Loaded only now: a lab's own mediator reads no file, and the lab waits for it to start.
  const yaml = await import("yaml");
  const lineCounter = new yaml.LineCounter();
  const document = yaml.parseDocument(readInput(file), { lineCounter, prettyErrors: false });
  const fault = (offset: number, message: string): string => {
    const { line, col } = lineCounter.linePos(offset);
    return `${file}:${line}:${col}: ${message}`;
  };
  const [syntax] = document.errors;
  if (syntax) throw new UsageError(fault(syntax.pos[0], syntax.message));
  let value: unknown;
  try {
    value = document.toJS();
  } catch (error) {
    throw new UsageError(fault(0, (error as Error).message));
  }
  const result = configSchema.safeParse(value ?? {});
  if (!result.success) {
    const faults = result.error.issues.flatMap((issue) => explain(issue, []));
    throw new UsageError(
      faults
        .map(({ path, message }) =>
          fault(offsetOf(yaml, document, path), `${path.join(".") || "the file"}: ${message}`),
        )
        .join("\n"),
    );
  }
  const folders = { input: dirname(resolve(file)), output: dirname(resolve(file)) };
  return new Map(
    Object.entries(result.data.domains).map(([name, config]) => [name, resolveDomain(name, config, folders)]),
  );
}

function explain(issue: z.core.$ZodIssue, prefix: PropertyKey[]): { path: PropertyKey[]; message: string }[] {
  const path = [...prefix, ...issue.path];
  if (issue.code === "unrecognized_keys")
    return issue.keys.map((key) => ({ path: [...path, key], message: "unknown key" }));
  if (issue.code === "invalid_key") return [{ path, message: issue.issues[0].message }];
  // Of a union's alternatives, the one that got past the value's type is the one that was meant.
  const meant =
    issue.code === "invalid_union" &&
    issue.errors.find(([first]) => first.code !== "invalid_type" || first.path.length > 0);
  return meant ? meant.flatMap((inner) => explain(inner, path)) : [{ path, message: issue.message }];
}

/** Where the deepest part of the path that exists begins. */
function offsetOf(yaml: typeof Yaml, document: Yaml.Document, path: PropertyKey[]): number {
  if (path.length === 0) return 0;
  const parent = document.getIn(path.slice(0, -1), true);
  const node = yaml.isMap(parent)
    ? parent.items.find(({ key }) => yaml.isScalar(key) && String(key.value) === path.at(-1))?.key
    : document.getIn(path, true);
  return (yaml.isNode(node) ? node.range?.[0] : undefined) ?? offsetOf(yaml, document, path.slice(0, -1));
}
