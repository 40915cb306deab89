import { type Operator, operator, type ValueType } from "./opcodes.ts";
import type { Routine } from "./routine.ts";

/** Where a value is expected, a plain number stands for a constant of the other operand's type. */
export type Input = Value | number | bigint;

export interface Scope {
  open: boolean;
}

type Constant = number | bigint;
type Fold = (left: bigint, right: bigint, bits: number) => bigint | boolean;

interface Binary {
  readonly i32: Operator;
  readonly i64: Operator;
  readonly fold: Fold;
}

const unsigned = BigInt.asUintN;
const binary = (name: string, fold: Fold): Binary => ({
  i32: operator(`i32.${name}`),
  i64: operator(`i64.${name}`),
  fold,
});

const ADD = binary("add", (a, b) => a + b);
const SUB = binary("sub", (a, b) => a - b);
const MUL = binary("mul", (a, b) => a * b);
const AND = binary("and", (a, b) => a & b);
const OR = binary("or", (a, b) => a | b);
const XOR = binary("xor", (a, b) => a ^ b);
const SHL = binary("shl", (a, b, bits) => a << (b & BigInt(bits - 1)));
const SHR_S = binary("shr_s", (a, b, bits) => a >> (b & BigInt(bits - 1)));
const SHR_U = binary("shr_u", (a, b, bits) => unsigned(bits, a) >> (b & BigInt(bits - 1)));
const EQ = binary("eq", (a, b) => a === b);
const NE = binary("ne", (a, b) => a !== b);
const LT_S = binary("lt_s", (a, b) => a < b);
const LE_S = binary("le_s", (a, b) => a <= b);
const LT_U = binary("lt_u", (a, b, bits) => unsigned(bits, a) < unsigned(bits, b));
const LE_U = binary("le_u", (a, b, bits) => unsigned(bits, a) <= unsigned(bits, b));
const IS_ZERO = { i32: operator("i32.eqz"), i64: operator("i64.eqz") };
const WRAP = operator("i32.wrap_i64");
const EXTEND = operator("i64.extend_i32_u");
const EXTEND_SIGNED = operator("i64.extend_i32_s");
const SELECT = [0x1b];
const NO_INPUTS: readonly Value[] = [];

/**
 * An immutable expression. Making one emits nothing: its code is written where it is first used, so what is never
 * used costs nothing. Operations on integer constants fold, which is how one description of an instruction
 * specialises for the compiler and stays general for the interpreter. Comparisons give an i32 that is 0 or 1.
 */
export class Value {
  readonly type: ValueType;
  readonly bytes: readonly number[] | undefined;
  readonly inputs: readonly Value[];
  /** Signed, and a number whenever a number can hold it. */
  constant: Constant | undefined = undefined;
  routine: Routine | undefined = undefined;
  /** The local that holds the result while `scope` is open. */
  local = -1;
  scope: Scope | undefined = undefined;

  constructor(type: ValueType, bytes?: readonly number[], inputs: readonly Value[] = NO_INPUTS) {
    this.type = type;
    this.bytes = bytes;
    this.inputs = inputs;
  }

  /** A constant of this value's type. */
  like(input: Input): Value {
    if (!(input instanceof Value)) return constant(this.type, input);
    if (input.type !== this.type) throw new TypeError(`expected ${this.type}, not ${input.type}`);
    return input;
  }

  add(input: Input): Value {
    const other = this.like(input);
    if (other.constant === 0) return this;
    if (this.constant === 0) return other;
    if (other.constant !== undefined && this.addend !== undefined) {
      return this.inputs[0].add(this.inputs[1].add(other));
    }
    return this.#apply(ADD, other);
  }

  /** The constant `c`, if this value is `inputs[0] + c`. */
  get addend(): Constant | undefined {
    return this.bytes === ADD.i64.bytes || this.bytes === ADD.i32.bytes ? this.inputs[1].constant : undefined;
  }

  sub(input: Input): Value {
    const other = this.like(input);
    if (other === this) return this.like(0);
    return other.constant === undefined ? this.#apply(SUB, other) : this.add(-other.constant);
  }

  mul(input: Input): Value {
    return input === 1 ? this : this.#apply(MUL, this.like(input));
  }

  and(input: Input): Value {
    const other = this.like(input);
    if (other.constant === -1 || this.constant === 0 || other === this) return this;
    if (other.constant === 0 || this.constant === -1) return other;
    return this.#apply(AND, other);
  }

  or(input: Input): Value {
    const other = this.like(input);
    if (other.constant === 0 || other === this) return this;
    return this.constant === 0 ? other : this.#apply(OR, other);
  }

  xor(input: Input): Value {
    const other = this.like(input);
    if (other === this) return this.like(0);
    return other.constant === 0 ? this : this.#apply(XOR, other);
  }

  not(): Value {
    return this.xor(-1);
  }

  negate(): Value {
    return this.like(0).sub(this);
  }

  /** Shift and rotate counts may be of either integer type, and are taken modulo this value's width. */
  shl(count: Input): Value {
    return this.#shift(SHL, count);
  }

  shrU(count: Input): Value {
    return this.#shift(SHR_U, count);
  }

  shrS(count: Input): Value {
    return this.#shift(SHR_S, count);
  }

  rotl(count: Input): Value {
    return op(`${this.type}.rotl`, this, this.#count(count));
  }

  eq(input: Input): Value {
    return this.#apply(EQ, this.like(input));
  }

  ne(input: Input): Value {
    return this.#apply(NE, this.like(input));
  }

  ltU(input: Input): Value {
    return this.#apply(LT_U, this.like(input));
  }

  leU(input: Input): Value {
    return this.#apply(LE_U, this.like(input));
  }

  gtU(input: Input): Value {
    return this.like(input).ltU(this);
  }

  geU(input: Input): Value {
    return this.like(input).leU(this);
  }

  ltS(input: Input): Value {
    return this.#apply(LT_S, this.like(input));
  }

  leS(input: Input): Value {
    return this.#apply(LE_S, this.like(input));
  }

  gtS(input: Input): Value {
    return this.like(input).ltS(this);
  }

  geS(input: Input): Value {
    return this.like(input).leS(this);
  }

  isZero(): Value {
    if (this.constant !== undefined) return i32(this.constant === 0 ? 1 : 0);
    return new Value("i32", (this.type === "i64" ? IS_ZERO.i64 : IS_ZERO.i32).bytes, [this]);
  }

  /** One bit, as an i32. */
  bit(position: Input): Value {
    return this.shrU(position).toI32().and(1);
  }

  /** `this ? ifSet : ifClear`. Both are computed; at least one must be a Value, or they are i32s. */
  select(ifSet: Input, ifClear: Input): Value {
    const model = ifSet instanceof Value ? ifSet : ifClear instanceof Value ? ifClear : this;
    const [first, second] = [model.like(ifSet), model.like(ifClear)];
    if (this.constant !== undefined) return this.constant === 0 ? second : first;
    return new Value(model.type, SELECT, [first, second, this]);
  }

  /** The low 32 bits. */
  toI32(): Value {
    if (this.type === "i32") return this;
    if (this.constant !== undefined) return i32(this.constant);
    if (this.bytes === EXTEND.bytes || this.bytes === EXTEND_SIGNED.bytes) return this.inputs[0];
    return new Value("i32", WRAP.bytes, [this]);
  }

  /** Zero-extended. */
  toI64(): Value {
    if (this.type === "i64") return this;
    return this.constant === undefined ? new Value("i64", EXTEND.bytes, [this]) : i64(Number(this.constant) >>> 0);
  }

  /** Clears all but the low bits; the result is an i64 only for 64 bits. */
  truncate(bits: number): Value {
    if (bits === 64) return this.toI64();
    return bits === 32 ? this.toI32() : this.toI32().and(~(-1 << bits));
  }

  /** Sign-extends the low bits to the width of `type`. */
  signExtend(bits: number, type: ValueType = this.type): Value {
    if (bits === 64) return this;
    const low = this.toI32();
    if (low.constant !== undefined) return constant(type, (Number(low.constant) << (32 - bits)) >> (32 - bits));
    const word = bits === 32 ? low : op(`i32.extend${bits}_s`, low);
    return type === "i32" ? word : new Value("i64", EXTEND_SIGNED.bytes, [word]);
  }

  #count(count: Input): Value {
    if (!(count instanceof Value)) return this.like(count);
    return this.type === "i64" ? count.toI64() : count.toI32();
  }

  #shift(kind: Binary, count: Input): Value {
    const amount = this.#count(count);
    return amount.constant === 0 || this.constant === 0 ? this : this.#apply(kind, amount);
  }

  #apply(kind: Binary, other: Value): Value {
    const wide = this.type === "i64";
    if (!wide && this.type !== "i32") throw new TypeError(`expected an integer, not ${this.type}`);
    const { bytes, result } = wide ? kind.i64 : kind.i32;
    if (this.constant === undefined || other.constant === undefined) return new Value(result, bytes, [this, other]);
    return constant(result, BigInt(kind.fold(BigInt(this.constant), BigInt(other.constant), wide ? 64 : 32)));
  }
}

export function constant(type: ValueType, number: Constant): Value {
  if (type === "f32") return op("f32.reinterpret_i32", i32(new Int32Array(Float32Array.of(Number(number)).buffer)[0]));
  if (type === "f64")
    return op("f64.reinterpret_i64", i64(new BigInt64Array(Float64Array.of(Number(number)).buffer)[0]));
  if (type === "v128") return v128(BigInt(number));
  const value = new Value(type);
  if (type === "i32") value.constant = typeof number === "number" ? number | 0 : Number(BigInt.asIntN(32, number));
  else if (typeof number === "number" && Number.isSafeInteger(number)) value.constant = number + 0;
  else {
    const signed = BigInt.asIntN(64, BigInt(number));
    value.constant = Number.isSafeInteger(Number(signed)) ? Number(signed) : signed;
  }
  return value;
}

export const i32 = (number: Constant): Value => constant("i32", number);
export const i64 = (number: Constant): Value => constant("i64", number);

export function v128(bits: bigint): Value {
  const bytes = Array.from({ length: 16 }, (_, position) => Number((bits >> BigInt(8 * position)) & 0xffn));
  return opWith("v128.const", bytes);
}

/** Any operator by its name in the WebAssembly specification: `op("f64x2.add", left, right)`. */
export function op(name: string, ...inputs: Value[]): Value {
  const { result, bytes } = operator(name);
  return new Value(result, bytes, inputs);
}

/** An operator with immediate bytes: a lane number, or the sixteen lanes of a shuffle. */
export function opWith(name: string, immediates: readonly number[], ...inputs: Value[]): Value {
  const { result, bytes } = operator(name);
  return new Value(result, [...bytes, ...immediates], inputs);
}
