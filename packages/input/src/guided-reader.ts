import { isMap, isScalar, isSeq, type Node, type Scalar } from "yaml";
import { type Path, type Problems, quoted } from "./problems.ts";
import { parseNumeral, parseSwitch } from "./scalars.ts";
import { nearest } from "./suggestion.ts";
import { type Entry, offsetOf, type YamlTree } from "./yaml-tree.ts";

/** The part of JSON Schema that says what kind of value belongs where. */
export interface Shape {
  type?: string | string[];
  anyOf?: Shape[];
  properties?: Record<string, Shape>;
  required?: string[];
  additionalProperties?: Shape | boolean;
  items?: Shape;
  enum?: unknown[];
}

const TYPE_NAMES: Record<string, string> = {
  string: "text",
  number: "a number",
  integer: "a whole number",
  boolean: "true or false",
  array: "a list",
  object: "a mapping of keys to values",
};
/** Top-level keys like this hold anchors, as in Compose files. */
const ANCHOR_HOLDER = /^x-/;

function alternatives(shape: Shape): Shape[] {
  return shape.anyOf?.flatMap(alternatives) ?? [shape.type ?? []].flat().map((type) => ({ ...shape, type }));
}

const keysOf = (shape: Shape): string[] => Object.keys(shape.properties ?? {});

export function subject(path: Path): string {
  const last = path.at(-1);
  if (last === undefined) return "the file";
  return typeof last === "number" ? `item ${last + 1} of ${subject(path.slice(0, -1))}` : quoted(String(last));
}

/**
 * Turns YAML into plain values, letting the schema decide what each scalar means. So `no` is false where a switch is
 * wanted and a name elsewhere, and `expect: 1.10` keeps its zero. It reports wrong kinds of value and wrong keys.
 */
export class GuidedReader {
  constructor(
    private readonly tree: YamlTree,
    private readonly problems: Problems,
  ) {}

  read({ keyOffset, value }: Entry, shape: Shape, path: Path): unknown {
    this.problems.place(path, keyOffset, offsetOf(value, keyOffset));
    const node = this.tree.resolve(value);
    const choices = alternatives(shape);
    // The schema takes anything here, and so has no use for it.
    if (choices.length === 0) return undefined;
    const ofType = (type: string): Shape[] => choices.filter((choice) => choice.type === type);
    const [objects, [list]] = [ofType("object"), ofType("array")];
    const expected = [...new Set(choices.map(({ type }) => TYPE_NAMES[String(type)]))].join(", or ");

    if (node === null || (isScalar(node) && node.type === "PLAIN" && /^(|~|null|Null|NULL)$/.test(node.source ?? ""))) {
      if (choices.length === 1 && list) return [];
      if (choices.length === 1 && objects[0]) return this.mapping(new Map(), objects, path);
      return this.problems.atKey(path, `${subject(path)} has no value. It takes ${expected}.`);
    }
    if (isMap(node) && objects.length > 0) {
      const entries = this.tree.entries(node);
      // No key has a space in it, so `echo a: b` is text that lacks its quotes.
      const isText = ofType("string").length > 0 && [...entries.keys()].some((key) => key.includes(" "));
      if (!isText) return this.mapping(entries, objects, path);
    }
    if (isSeq<Node>(node) && list) {
      const entryOf = (item: Node): Entry => ({ keyOffset: offsetOf(item), value: item });
      return node.items.map((item, index) => this.read(entryOf(item), list.items ?? {}, [...path, index]));
    }
    const scalar = isScalar(node) ? meaning(node, choices) : undefined;
    if (scalar !== undefined) return scalar;

    const found = isScalar(node) ? quoted(node.source ?? "") : isMap(node) ? "a mapping" : "a list";
    const needsQuotes = !isScalar(node) && ofType("string").length > 0;
    const advice = needsQuotes
      ? ' If it is text with ": " or brackets, put it in quotes.'
      : list
        ? " Put it in [ ]."
        : "";
    const wanted = isMap(node) && objects.length > 0 ? TYPE_NAMES.string : expected;
    return this.problems.at(path, `${subject(path)} must be ${wanted}, not ${found}.${advice}`);
  }

  private mapping(entries: Map<string, Entry>, shapes: Shape[], path: Path): unknown {
    const shape = shapes.length === 1 ? shapes[0] : this.choose(entries, shapes, path);
    if (!shape) return undefined;
    const known = keysOf(shape);
    const others = typeof shape.additionalProperties === "object" ? shape.additionalProperties : undefined;
    const result: Record<string, unknown> = {};
    const meant = new Set<string | undefined>();
    for (const [key, entry] of entries) {
      if (path.length === 0 && ANCHOR_HOLDER.test(key)) continue;
      const inner = known.includes(key) ? shape.properties?.[key] : others;
      if (inner && key !== "__proto__") result[key] = this.read(entry, inner, [...path, key]);
      else meant.add(this.unknownKey(key, entry, known, path));
    }
    for (const key of shape.required ?? []) {
      if (!entries.has(key) && !meant.has(key)) this.problems.atKey(path, `${subject(path)} needs the key "${key}".`);
    }
    return result;
  }

  /** Mappings that can stand in one place, such as the kinds of step, are told apart by their first keys. */
  private choose(entries: Map<string, Entry>, shapes: Shape[], path: Path): Shape | undefined {
    const kinds = shapes.map((shape) => keysOf(shape)[0]);
    const present = kinds.filter((kind) => entries.has(kind));
    if (present.length === 1) return shapes[kinds.indexOf(present[0])];
    const slip = [...entries].find(([key]) => !shapes.flatMap(keysOf).includes(key) && nearest(key, kinds));
    if (present.length > 1) {
      this.problems.at(path, `${subject(path)} has both "${present[0]}" and "${present[1]}". Split it in two.`);
    } else if (slip) {
      this.unknownKey(...slip, kinds, path);
    } else {
      this.problems.at(path, `${subject(path)} needs one of the keys ${kinds.join(", ")}.`);
    }
    return undefined;
  }

  /** Returns the key that was probably meant. */
  private unknownKey(key: string, entry: Entry, known: string[], path: Path): string | undefined {
    const meant = entry.value === null ? undefined : nearest(key, known);
    let advice = known.length > 0 ? `The keys here are ${known.join(", ")}.` : "Choose another name.";
    if (entry.value === null)
      advice = "Inside { }, a value with a comma needs quotes, and a colon needs a space after it.";
    if (meant) advice = `Did you mean "${meant}"?`;
    this.problems.atOffset(entry.keyOffset, `unknown key ${quoted(key)} in ${subject(path)}. ${advice}`);
    return meant;
  }
}

function meaning({ source = "" }: Scalar, choices: Shape[]): string | number | boolean | undefined {
  const allows = (type: string): boolean => choices.some((choice) => choice.type === type);
  const [state, number] = [parseSwitch(source), parseNumeral(source)];
  if (state !== undefined && allows("boolean")) return state;
  if (number !== undefined && (allows("number") || (allows("integer") && Number.isInteger(number)))) return number;
  if (!allows("string")) return undefined;
  const words = choices.flatMap((choice) => choice.enum ?? []);
  return words.includes(source.toLowerCase()) ? source.toLowerCase() : source;
}
