import { offsetOf, quoted, YamlTree } from "@simlab/input";
import { isMap, isScalar, isSeq, type Node } from "yaml";
import type { Notes } from "../notes.ts";
import { expandVariables, hideBraces } from "./variables.ts";

const TEMPLATE_ACTION = /^([^#\n]*?)\{\{[^{}\n]*\}\}/m;

/** A value in a topology file, with its place. One of the wrong kind is reported, and reads as if it were absent. */
export class Value {
  /** Where the value starts. */
  readonly at: number;
  private readonly node: Node | null;

  constructor(
    private readonly source: { tree: YamlTree; notes: Notes },
    given: Node | null,
    private readonly subject: string,
    readonly keyAt: number,
  ) {
    const node = source.tree.resolve(given);
    const isNull = isScalar(node) && node.type === "PLAIN" && /^(|~|null|Null|NULL)$/.test(node.source ?? "");
    this.node = isNull ? null : node;
    this.at = isNull ? keyAt : offsetOf(given, keyAt);
  }

  get isEmpty(): boolean {
    return this.node === null || (isScalar(this.node) && this.node.source === "");
  }

  get isMapping(): boolean {
    return isMap(this.node);
  }

  text(): string {
    if (isScalar(this.node)) return this.expand(this.node.source ?? "", this.at);
    this.refuse("text", ' If it has ": " or brackets in it, put it in quotes.');
    return "";
  }

  items(): Value[] {
    if (!isSeq<Node>(this.node)) return this.refuse("a list") ?? [];
    return this.node.items.map(
      (item, index) => new Value(this.source, item, `item ${index + 1} of ${this.subject}`, offsetOf(item, this.at)),
    );
  }

  entries(): Map<string, Value> {
    if (!isMap(this.node)) return this.refuse("a mapping of keys to values") ?? new Map();
    const entries = [...this.source.tree.entries(this.node)].map(([written, { keyOffset, value }]): [string, Value] => {
      const key = this.expand(written, keyOffset);
      return [key, new Value(this.source, value, quoted(key), keyOffset)];
    });
    return new Map(entries);
  }

  private expand(text: string, at: number): string {
    return expandVariables(text, (name) => {
      const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
      if (value !== undefined) this.source.notes.add(at, `$${name} is taken from your environment.`);
      return value;
    });
  }

  private refuse(expected: string, advice = ""): undefined {
    if (this.node !== null) this.source.notes.fault(this.at, `${this.subject} must be ${expected}.${advice}`);
  }
}

export function parseTopology(text: string, notes: Notes): Value {
  const template = TEMPLATE_ACTION.exec(text);
  if (template) {
    const advice = "Import the topology that containerlab renders from it.";
    notes.fault(template.index + template[1].length, `this is a Go template, which simlab does not expand. ${advice}`);
    throw notes.problems.error();
  }
  const tree = new YamlTree(hideBraces(text), notes.problems);
  return new Value({ tree, notes }, tree.root, "the file", 0);
}
