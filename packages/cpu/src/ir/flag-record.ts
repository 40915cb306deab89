import { FLAG } from "../state/architecture.ts";
import type { FunctionBuilder } from "../wasm/function.ts";
import { routine } from "../wasm/routine.ts";
import { i32, op, type Value } from "../wasm/value.ts";
import { signedProductHigh } from "./wide.ts";

/**
 * The arithmetic flags are stored as a recipe and two operands, and worked out only when somebody asks.
 * A recipe's low byte is the operation and its width. Above it, CF and OF may each be given outright.
 */
export const OPERATION = {
  /** left holds the flags themselves. */
  EXPLICIT: 0,
  ADD: 1,
  SUBTRACT: 2,
  /** left is the result. */
  LOGIC: 3,
  /** left is the result, and right the exclusive or of the operands. CF and OF are always given. */
  WITH_CARRY: 4,
  SIGNED_PRODUCT: 5,
  /** right is the count, not 0. For the right shifts, left is extended as the shift requires. */
  SHIFT_LEFT: 6,
  SHIFT_RIGHT: 7,
  SHIFT_SIGNED: 8,
} as const;

export const recipeOf = (operation: number, bits: number): number => operation * 4 + Math.log2(bits / 8);

export const GIVEN = { CF: { marker: 1 << 8, position: 16 }, OF: { marker: 1 << 9, position: 17 } } as const;

export type FlagName = "CF" | "PF" | "AF" | "ZF" | "SF" | "OF";
export const FLAG_NAMES: readonly FlagName[] = ["CF", "PF", "AF", "ZF", "SF", "OF"];
export const flagPosition = (name: FlagName): number => Math.log2(FLAG[name]);

/** The eight tests of Jcc, SETcc and CMOVcc: a condition code is twice the test, plus one to negate it. */
const TEST = { OVERFLOW: 0, BELOW: 1, EQUAL: 2, BELOW_EQUAL: 3, SIGN: 4, PARITY: 5, LESS: 6, LESS_EQUAL: 7 } as const;
export const SINGLE_FLAG_TESTS: Partial<Record<FlagName, number>> = { OF: 0, CF: 1, ZF: 2, SF: 4, PF: 5 };

export function testFlags(test: number, flag: (name: FlagName) => Value): Value {
  if (test === TEST.BELOW_EQUAL) return flag("CF").or(flag("ZF"));
  if (test === TEST.LESS) return flag("SF").xor(flag("OF"));
  if (test === TEST.LESS_EQUAL) return flag("SF").xor(flag("OF")).or(flag("ZF"));
  return flag(FLAG_NAMES.find((name) => SINGLE_FLAG_TESTS[name] === test) ?? "AF");
}

export function packFlags(flag: (name: FlagName) => Value): Value {
  return FLAG_NAMES.reduce((bits, name) => bits.or(flag(name).shl(flagPosition(name))), i32(0));
}

/** The flags of an operation that is known while the code is being written. */
export class KnownFlags {
  readonly #operation: number;
  readonly #bits: number;
  readonly #left: Value;
  readonly #right: Value;
  readonly #result: Value;

  constructor(recipe: number, left: Value, right: Value) {
    this.#operation = recipe >> 2;
    this.#bits = 8 << (recipe & 3);
    this.#left = this.#bits === 64 ? left : left.toI32();
    this.#right = this.#bits === 64 ? right : right.toI32();
    this.#result = this.#operate();
  }

  flag(name: FlagName): Value {
    if (this.#operation === OPERATION.EXPLICIT) return this.#left.bit(flagPosition(name));
    if (name === "CF") return this.#carry();
    if (name === "OF") return this.#overflow();
    if (name === "ZF") return this.#top(this.#result).isZero();
    if (name === "SF") return this.#sign(this.#result);
    if (name === "PF") return op("i32.popcnt", this.#result.truncate(8)).and(1).xor(1);
    if (this.#operation === OPERATION.WITH_CARRY) return this.#left.xor(this.#right).bit(4);
    const additive = this.#operation === OPERATION.ADD || this.#operation === OPERATION.SUBTRACT;
    return additive ? this.#left.xor(this.#right).xor(this.#result).bit(4) : i32(0);
  }

  /** After a compare, a test is one comparison. */
  test(test: number): Value {
    if (this.#operation === OPERATION.SUBTRACT) {
      const [left, right] = [this.#top(this.#left), this.#top(this.#right)];
      if (test === TEST.EQUAL) return left.eq(right);
      if (test === TEST.BELOW_EQUAL) return left.leU(right);
      if (test === TEST.LESS) return left.ltS(right);
      if (test === TEST.LESS_EQUAL) return left.leS(right);
    }
    if (this.#operation === OPERATION.LOGIC && test === TEST.LESS_EQUAL) return this.#top(this.#result).leS(0);
    return testFlags(test, (name) => this.flag(name));
  }

  /** Moves a narrow value to the top of its word, where it compares and overflows like a full one. */
  #top(value: Value): Value {
    return this.#bits >= 32 ? value : value.shl(32 - this.#bits);
  }

  #sign(value: Value): Value {
    return this.#top(value).ltS(0);
  }

  #operate(): Value {
    const [operation, left, right] = [this.#operation, this.#left, this.#right];
    if (operation === OPERATION.ADD) return left.add(right);
    if (operation === OPERATION.SUBTRACT) return left.sub(right);
    if (operation === OPERATION.SIGNED_PRODUCT) return left.mul(right);
    if (operation === OPERATION.SHIFT_LEFT) return left.shl(right);
    if (operation === OPERATION.SHIFT_RIGHT) return left.shrU(right);
    return operation === OPERATION.SHIFT_SIGNED ? left.shrS(right) : left;
  }

  #carry(): Value {
    const [operation, left, right] = [this.#operation, this.#left, this.#right];
    if (operation === OPERATION.ADD) return this.#top(this.#result).ltU(this.#top(left));
    if (operation === OPERATION.SUBTRACT) return this.#top(left).ltU(this.#top(right));
    if (operation === OPERATION.SIGNED_PRODUCT) return this.#overflow();
    if (operation === OPERATION.SHIFT_LEFT) return this.#sign(left.shl(right.sub(1)));
    return operation >= OPERATION.SHIFT_RIGHT ? left.bit(right.sub(1)) : i32(0);
  }

  #overflow(): Value {
    const [operation, left, right, result, bits] = [this.#operation, this.#left, this.#right, this.#result, this.#bits];
    if (operation === OPERATION.ADD) return this.#sign(left.xor(result).and(right.xor(result)));
    if (operation === OPERATION.SUBTRACT) return this.#sign(left.xor(right).and(left.xor(result)));
    if (operation === OPERATION.SHIFT_LEFT) return this.#sign(result).xor(this.#carry());
    if (operation === OPERATION.SHIFT_RIGHT) return this.#sign(result.shl(1));
    if (operation !== OPERATION.SIGNED_PRODUCT) return i32(0);
    if (bits === 64) return signedProductHigh(left, right).ne(result.shrS(63));
    return left.signExtend(bits, "i64").mul(right.signExtend(bits, "i64")).ne(result.signExtend(bits, "i64"));
  }
}

/** Returns from the routine if the selector is one of the first `count` recipes. */
function forEachRecipe(code: FunctionBuilder, selector: Value, count: number, answer: (recipe: number) => Value): void {
  code.ladder(
    count + 1,
    (labels) => code.branchTable(selector, labels.slice(0, count), labels[count]),
    (recipe) => {
      if (recipe < count) code.return(answer(recipe));
    },
  );
}

const RECORD = ["i32", "i64", "i64"] as const;

/** The six flags of any record, at their places in RFLAGS. */
export const ALL_FLAGS = routine("allFlags", RECORD, "i32", (code, recipe, left, right) => {
  const given = (name: "CF" | "OF"): Value => recipe.and(GIVEN[name].marker).select(FLAG[name], 0);
  const outright = (name: "CF" | "OF"): Value => recipe.bit(GIVEN[name].position).shl(flagPosition(name));
  const computed = code.pin(given("CF").or(given("OF")).not());
  const fixed = code.pin(outright("CF").or(outright("OF")));
  forEachRecipe(code, recipe.and(0xff), recipeOf(OPERATION.SHIFT_SIGNED, 64) + 1, (known) => {
    const flags = new KnownFlags(known, left, right);
    return packFlags((name) => flags.flag(name))
      .and(computed)
      .or(fixed);
  });
  return i32(0);
});

/** Each test of any record, with a short cut for the usual operations. */
export const TESTS = Object.values(TEST).map((test) =>
  routine(`test${test}`, RECORD, "i32", (code, recipe, left, right) => {
    const usual = recipeOf(OPERATION.LOGIC, 64) + 1;
    forEachRecipe(code, recipe, usual, (known) => new KnownFlags(known, left, right).test(test));
    const bits = ALL_FLAGS.call(recipe, left, right);
    return testFlags(test, (name) => bits.bit(flagPosition(name)));
  }),
);
