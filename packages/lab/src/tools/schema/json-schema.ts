// The validator's schema describes values after the guided reader has settled what each scalar means. An editor
// sees them before, as plain YAML. So each type is widened here by the forms that the reader takes for it.
import { z } from "zod";
import { labSchema } from "../../file/schema.ts";
import { KEY_NOTES } from "./keys.ts";

type Schema = z.core.JSONSchema.JSONSchema;

const anyCase = (word: unknown): string =>
  String(word).replace(/./g, (sign) => `[${/[a-z]/.test(sign) ? sign.toUpperCase() : ""}${sign}]`);
const inAnyCase = (words: unknown[]): Schema => ({ type: "string", pattern: `^(${words.map(anyCase).join("|")})$` });
const SWITCH_WORD = inAnyCase(["true", "false", "yes", "no", "on", "off"]);
const QUOTED_NUMBER: Schema = { type: "string", pattern: "^[-+]?(0[XxOo][0-9A-Fa-f]+|[0-9.]+([Ee][-+]?[0-9]+)?)$" };

function alternatives(schema: Schema): Schema[] {
  if (schema.anyOf) return schema.anyOf.flatMap(alternatives);
  return Array.isArray(schema.type) ? schema.type.map((type) => ({ ...schema, type })) : [schema];
}

/** Text, and the numbers and switches that YAML makes of it when it has no quotes. */
function textForms(text: Schema): Schema[] {
  // The list stays, for editors to complete from.
  if (text.enum) return [text, inAnyCase(text.enum)];
  const fits = (example: string): boolean => new RegExp(text.pattern ?? "", "u").test(example);
  const number: Schema[] = fits("1") || fits("020000000001") ? [{ type: "number" }] : fits("0") ? [{ const: 0 }] : [];
  return [text, ...number, ...(fits("true") ? [{ type: "boolean" } as const] : [])];
}

function mapping(schema: Schema, section: string): Schema {
  const { properties, additionalProperties: others } = schema;
  const described = Object.entries(properties ?? {}).map(([key, value]) => {
    const note = KEY_NOTES[section]?.[key];
    const { description, pattern } = typeof note === "string" ? { description: note, pattern: undefined } : { ...note };
    return [key, { description, ...widen(value as Schema, key, pattern) }];
  });
  return {
    ...schema,
    ...(properties && { properties: Object.fromEntries(described) }),
    ...(typeof others === "object" && { additionalProperties: widen(others, section) }),
  };
}

function forms(choice: Schema, section: string, pattern: string | undefined): Schema[] {
  switch (choice.type) {
    case "string":
      return textForms({ pattern, ...choice });
    case "boolean":
      return [choice, SWITCH_WORD];
    case "integer":
      return [choice, QUOTED_NUMBER];
    case "number":
      // Beside text with a pattern, a number is only that text without quotes.
      return pattern ? [] : [choice, QUOTED_NUMBER];
    case "array":
      return [{ ...choice, ...(choice.items && { items: widen(choice.items as Schema, section, pattern) }) }];
    case "object":
      return [mapping(choice, section)];
    default:
      return [choice];
  }
}

function widen({ description, ...schema }: Schema, section: string, pattern?: string): Schema {
  const choices = alternatives(schema);
  const all = choices.flatMap((choice) => forms(choice, section, pattern));
  const [{ type, required }] = choices;
  // `lan:` with nothing after it.
  if (choices.length === 1 && (type === "array" || (type === "object" && !required?.length)))
    all.push({ type: "null" });
  const distinct = [...new Map(all.map((form) => [JSON.stringify(form), form])).values()];
  return { ...(description && { description }), ...(distinct.length === 1 ? distinct[0] : { anyOf: distinct }) };
}

/** In draft 7, which most editors read. It checks each value alone, so `simlab validate` finds more. */
export function labJsonSchema(validator: z.ZodType = labSchema): Schema {
  const { $schema, ...shape } = z.toJSONSchema(validator, { io: "input", target: "draft-7" });
  return {
    $schema,
    title: "simlab lab file",
    description: "Simulated PCs, the networks between them, and steps to run.",
    ...mapping(shape, ""),
    patternProperties: { "^x-": { description: "Ignored: a place for YAML anchors." } },
  };
}

export const labJsonSchemaText = (): string => JSON.stringify(labJsonSchema(), null, 2);
