import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from "yaml";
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
    private readonly node: unknown,
    private readonly offset: number,
    private readonly placeOf: (offset: number) => Place,
  ) {}

  static parse(text: string, file: string): Located {
    const lineCounter = new LineCounter();
    const document = parseDocument(text, { lineCounter, prettyErrors: false });
    const placeOf = (offset: number): Place => {
      const { line, col } = lineCounter.linePos(offset);
      return `${file}:${Math.max(line, 1)}:${col}`;
    };
    const [error] = document.errors;
    if (error) throw new InputError(`${placeOf(error.pos[0])}: ${error.message}.`);
    return new Located(document.contents, 0, placeOf);
  }

  get place(): Place {
    return this.placeOf(this.offset);
  }

  get scalar(): unknown {
    return isScalar(this.node) ? this.node.value : undefined;
  }

  fail(problem: string): never {
    throw new InputError(`${this.place}: ${problem}`);
  }

  text(what: string): string {
    return typeof this.scalar === "string" ? this.scalar : this.fail(`expected ${what}.`);
  }

  integer(name: string, minimum: number, maximum: number): number {
    const value = this.scalar;
    if (typeof value === "number" && Number.isInteger(value) && value >= minimum && value <= maximum) return value;
    return this.fail(`${name} must be a whole number from ${minimum} to ${maximum}.`);
  }

  /** A lone value counts as a list of one. */
  items(): Located[] {
    return isSeq(this.node) ? this.node.items.map((item) => this.child(item)) : [this];
  }

  entries(what: string): Entry[] {
    if (!isMap(this.node)) return this.fail(`${what} must be a mapping of keys to values.`);
    return this.node.items.map((pair) => {
      const key = this.child(pair.key);
      return { name: key.text("a name"), key, value: key.child(pair.value) };
    });
  }

  /** A mapping with none but the `known` keys, and all of the `required` ones. */
  record(what: string, known: readonly string[], required: readonly string[]): Record<string, Located> {
    const values: Record<string, Located> = {};
    for (const { name, key, value } of this.entries(what)) {
      if (!known.includes(name)) key.fail(`${what} has no key "${name}". Its keys are: ${listChoices(known)}.`);
      values[name] = value;
    }
    for (const name of required) if (!values[name]) this.fail(`${what} needs the key "${name}".`);
    return values;
  }

  private child(node: unknown): Located {
    return new Located(node, (isNode(node) ? node.range?.[0] : undefined) ?? this.offset, this.placeOf);
  }
}
