import { FLAG_LEFT, FLAG_RECIPE, FLAG_RIGHT } from "../state/layout.ts";
import { i32, i64, type Value } from "../wasm/value.ts";
import type { Builder } from "./builder.ts";
import {
  ALL_FLAGS,
  type FlagName,
  flagPosition,
  GIVEN,
  KnownFlags,
  OPERATION,
  packFlags,
  recipeOf,
  SINGLE_FLAG_TESTS,
  TESTS,
  testFlags,
} from "./flag-record.ts";

/** CF and OF, where they are given outright. Each is 0 or 1. */
export interface Given {
  readonly CF?: Value;
  readonly OF?: Value;
}

interface Recipe extends Given {
  readonly base: Value;
}

export const EXPLICIT_RECIPE = recipeOf(OPERATION.EXPLICIT, 32);

/** The arithmetic flags. When the compiler has seen the operation that set them, a test of them is plain arithmetic. */
export class Flags {
  readonly #ir: Builder;
  readonly #parts = new Map<Value, Recipe>();
  /** For a word of explicit flags, the flags that it was packed from. */
  readonly #unpacked = new Map<Value, Partial<Record<FlagName, Value>>>();
  #keep: Value = i32(0);

  constructor(ir: Builder) {
    this.#ir = ir;
  }

  /** `operation` is one of OPERATION, which says what the operands are. */
  from(operation: number, bits: number, left: Value, right?: Value, given: Given = {}): void {
    this.#setRecipe({ base: i32(recipeOf(operation, bits)), CF: given.CF, OF: given.OF });
    this.#set(FLAG_LEFT, left.toI64());
    if (right) this.#set(FLAG_RIGHT, right.toI64());
  }

  /** SF, ZF and PF follow the result; the others are cleared unless given. */
  fromResult(bits: number, result: Value, given?: Given): void {
    this.from(OPERATION.LOGIC, bits, result, undefined, given);
  }

  /** Takes all six from their places in RFLAGS; other bits are ignored. */
  setAll(bits: Value): void {
    this.from(OPERATION.EXPLICIT, 32, bits);
  }

  /** Each is 0 or 1, and the missing ones are cleared. A test of them does not have to pack them first. */
  setEach(flags: Partial<Record<FlagName, Value>>): void {
    const packed = packFlags((name) => flags[name] ?? i32(0)).toI64();
    this.#unpacked.set(packed, flags);
    this.setAll(packed);
  }

  /** Changes CF, OF or both, and keeps the rest. */
  override(given: Given): void {
    const old = this.#recipe();
    this.#setRecipe({ base: old.base, CF: given.CF ?? old.CF, OF: given.OF ?? old.OF });
  }

  /** Whatever `change` does to the flags is void if `condition` holds, as after a shift by 0. */
  keptIf(condition: Value, change: () => void): void {
    if (condition.constant === 1) return;
    this.#keep = condition;
    change();
    this.#keep = i32(0);
  }

  get(name: FlagName): Value {
    const recipe = this.#recipe();
    const given = name === "CF" || name === "OF" ? recipe[name] : undefined;
    if (given) return given;
    const unpacked = this.#unpackedFlags(recipe.base);
    if (unpacked) return unpacked[name] ?? i32(0);
    const known = this.#known(recipe.base);
    if (known) return known.flag(name);
    const test = SINGLE_FLAG_TESTS[name];
    return test === undefined ? this.all().bit(flagPosition(name)) : TESTS[test].call(recipe.base, ...this.#operands());
  }

  /** All six, at their places in RFLAGS. */
  all(): Value {
    if (this.#recipe().base.constant !== undefined) return packFlags((name) => this.get(name));
    return ALL_FLAGS.call(this.#ir.get(FLAG_RECIPE, "i32"), ...this.#operands());
  }

  /** A condition code, as in the low four bits of Jcc. */
  condition(code: number): Value {
    const test = code >> 1;
    const { base, CF, OF } = this.#recipe();
    const holds =
      CF || OF || this.#unpackedFlags(base)
        ? testFlags(test, (name) => this.get(name))
        : (this.#known(base)?.test(test) ?? TESTS[test].call(base, ...this.#operands()));
    return code & 1 ? holds.isZero() : holds;
  }

  #recipe(): Recipe {
    const word = this.#ir.get(FLAG_RECIPE, "i32");
    return this.#parts.get(word) ?? { base: word };
  }

  #unpackedFlags(recipe: Value): Partial<Record<FlagName, Value>> | undefined {
    return recipe.constant === EXPLICIT_RECIPE ? this.#unpacked.get(this.#ir.get(FLAG_LEFT, "i64")) : undefined;
  }

  #operands(): [Value, Value] {
    return [this.#ir.get(FLAG_LEFT, "i64"), this.#ir.get(FLAG_RIGHT, "i64")];
  }

  #known({ constant }: Value): KnownFlags | undefined {
    if (typeof constant !== "number") return undefined;
    const unary = constant >> 2 === OPERATION.LOGIC || constant >> 2 === OPERATION.EXPLICIT;
    const right = unary ? i64(0) : this.#ir.get(FLAG_RIGHT, "i64");
    return new KnownFlags(constant, this.#ir.get(FLAG_LEFT, "i64"), right);
  }

  #setRecipe(recipe: Recipe): void {
    let word = recipe.base;
    for (const name of ["CF", "OF"] as const) {
      const { marker, position } = GIVEN[name];
      const flag = recipe[name];
      if (!flag) continue;
      word = word.and(~(1 << position)).or(marker);
      word = word.or(flag.shl(position));
    }
    if (word !== recipe.base) this.#parts.set(word, recipe);
    this.#set(FLAG_RECIPE, word);
  }

  #set(address: number, value: Value): void {
    const kept = this.#keep.constant === 0 ? value : this.#keep.select(this.#ir.get(address, value.type), value);
    this.#ir.set(address, kept);
  }
}
