import { offsetOf, Problems, parseNumeral, parseSwitch, quoted, YamlTree } from "@simlab/input";
import { isMap, isScalar, isSeq, type Node } from "yaml";
import { InputError } from "../input-error.ts";
import type { Place } from "./definition.ts";

export interface Entry {
  readonly name: string;
  readonly key: Located;
  readonly value: Located;
}

export function listChoices(names: Iterable<string>): string {
  return [...names].join(", ") || "none";
}

/** A YAML value that knows where it was written, so that every complaint can say so. */
export class Located {
  private constructor(
    /** Text for a key. */
    private readonly node: Node | string | null,
    private readonly offset: number,
    private readonly tree: YamlTree,
    private readonly problems: Problems,
  ) {}

  static parse(text: string, file: string): Located {
    const problems = new Problems(file, text);
    const tree = new YamlTree(text, problems);
    return new Located(tree.root, 0, tree, problems);
  }

  get place(): Place {
    return this.problems.describe(this.offset);
  }

  /** As it was written: the key decides what it means. Empty for anything but a scalar. */
  get scalar(): string {
    return typeof this.node === "string" ? this.node : isScalar(this.node) ? (this.node.source ?? "") : "";
  }

  fail(problem: string): never {
    throw new InputError(`${this.place}: ${problem}`);
  }

  text(what: string): string {
    return typeof this.node === "string" || isScalar(this.node) ? this.scalar : this.fail(`expected ${what}.`);
  }

  /** One that can only be 0 or 1 is also a switch. */
  integer(name: string, minimum: number, maximum: number): number {
    const value = Number(parseNumeral(this.scalar) ?? (maximum === 1 ? parseSwitch(this.scalar) : undefined));
    if (Number.isInteger(value) && value >= minimum && value <= maximum) return value;
    return this.fail(`${name} must be a whole number from ${minimum} to ${maximum}.`);
  }

  /** A lone value counts as a list of one. */
  items(): Located[] {
    return isSeq<Node>(this.node) ? this.node.items.map((item) => this.child(item, this.offset)) : [this];
  }

  entries(what: string): Entry[] {
    if (!isMap(this.node)) return this.fail(`${what} must be a mapping of keys to values.`);
    const entries = this.tree.entries(this.node);
    this.problems.throwIfAny();
    return [...entries].map(([name, { keyOffset, value }]) => ({
      name,
      key: new Located(name, keyOffset, this.tree, this.problems),
      value: this.child(value, keyOffset),
    }));
  }

  /** A mapping with none but the `known` keys, and all of the `required` ones. */
  record(what: string, known: readonly string[], required: readonly string[]): Record<string, Located> {
    const values: Record<string, Located> = {};
    for (const { name, key, value } of this.entries(what)) {
      if (!known.includes(name)) key.fail(`${what} has no key ${quoted(name)}. Its keys are: ${listChoices(known)}.`);
      values[name] = value;
    }
    for (const name of required) if (!values[name]) this.fail(`${what} needs the key "${name}".`);
    return values;
  }

  private child(node: Node | null, fallback: number): Located {
    return new Located(this.tree.resolve(node), offsetOf(node, fallback), this.tree, this.problems);
  }
}
