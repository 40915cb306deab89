import type { Builder } from "../../ir/builder.ts";
import type { Operand } from "../../ir/operand.ts";
import { extract, integerShape, readVector, repeated, replace, writeVector } from "../../vector/operands.ts";
import type { ValueType } from "../../wasm/opcodes.ts";
import { constant, i32, op, type Value } from "../../wasm/value.ts";
import type { Doubt } from "../rarely.ts";
import { DOUBLE, type Format, SINGLE } from "../soft/real.ts";

/**
 * The numbers that an SSE instruction works on: one, or a vector of them. A test gives a mask, which is an i32 for one
 * number and a vector for a vector.
 */
export abstract class Lanes {
  readonly format: Format;
  readonly count: number;
  /** The types of the whole and of one number, and the prefix of the operators on the whole. */
  readonly type: ValueType;
  readonly laneType: "f32" | "f64";
  readonly shape: string;
  readonly vectorShape: string;

  constructor(format: Format, packed: boolean) {
    this.format = format;
    this.count = packed ? 128 / format.bits : 1;
    this.laneType = format === SINGLE ? "f32" : "f64";
    this.type = packed ? "v128" : this.laneType;
    this.vectorShape = format === SINGLE ? "f32x4" : "f64x2";
    this.shape = packed ? this.vectorShape : this.laneType;
  }

  abstract read(ir: Builder, operand: Operand): Value;
  /** A single number goes into the low lane of `rest`, which is by default the register's old value. */
  abstract write(ir: Builder, operand: Operand, value: Value, rest?: Value): void;
  abstract toVector(value: Value): Value;
  abstract fromVector(vector: Value): Value;
  abstract constant(number: number): Value;
  abstract or(left: Value, right: Value): Value;
  /** Nonzero if the mask is set for any number. */
  abstract any(mask: Value): Value;
  /** Nonzero if any number uses the lower half of its significand. A product of others needs no rounding. */
  abstract anyIsLong(left: Value, right: Value): Value;
  /** Doubts that hold if any of these is denormal, and perhaps for the smallest normal number. */
  abstract denormalDoubts(values: readonly Value[]): Value[];
  /**
   * The same for `operands`, and doubts that hold if the result may have overflowed, underflowed or become a NaN.
   * `rightlyZero` masks the numbers that are zero because of their operands; without it every zero is exact.
   */
  abstract rangeDoubts(operands: readonly Value[], result: Value, rightlyZero?: Value): Doubt[];

  apply(name: string, ...inputs: Value[]): Value {
    return op(`${this.shape}.${name}`, ...inputs);
  }

  isZero(value: Value): Value {
    return this.apply("eq", value, this.constant(0));
  }

  isNan(value: Value): Value {
    return this.apply("ne", value, value);
  }
}

const lowerHalf = ({ precision }: Format): number => 2 ** Math.ceil(precision / 2) - 1;

/** The number that was last put into a vector's low lane, so that scalar code need not take it out again. */
const lowLanes = new WeakMap<Value, Value>();

export class Scalar extends Lanes {
  readonly integerType: "i32" | "i64";

  constructor(format: Format) {
    super(format, false);
    this.integerType = format === SINGLE ? "i32" : "i64";
  }

  read(ir: Builder, operand: Operand): Value {
    if (!operand.isMemory) return this.fromVector(readVector(ir, operand));
    return ir.code.load(this.type, ir.locate(operand.address, operand.bits / 8, "read"));
  }

  write(ir: Builder, operand: Operand, value: Value, rest = readVector(ir, operand)): void {
    const vector = replace(this.vectorShape, 0, rest, value);
    lowLanes.set(vector, value);
    writeVector(ir, operand, vector);
  }

  toVector(value: Value): Value {
    return op(`${this.vectorShape}.splat`, value);
  }

  fromVector(vector: Value): Value {
    const known = lowLanes.get(vector);
    return known?.type === this.type ? known : extract(this.vectorShape, 0, vector);
  }

  toBits(value: Value): Value {
    return op(`${this.integerType}.reinterpret_${this.type}`, value);
  }

  fromBits(bits: Value): Value {
    return this.apply(`reinterpret_${this.integerType}`, bits);
  }

  constant(number: number): Value {
    return constant(this.type, number);
  }

  or(left: Value, right: Value): Value {
    return left.or(right);
  }

  any(mask: Value): Value {
    return mask;
  }

  anyIsLong(left: Value, right: Value): Value {
    return this.toBits(left).or(this.toBits(right)).toI32().and(lowerHalf(this.format));
  }

  denormalDoubts(values: readonly Value[]): Value[] {
    // Doubling drops the sign, and the decrement turns a zero into all ones.
    return values.map((value) => this.toBits(value).shl(1).sub(1).shrU(this.format.precision).isZero());
  }

  rangeDoubts(operands: readonly Value[], result: Value, rightlyZero?: Value): Doubt[] {
    const { fractionBits, specialExponent } = this.format;
    const exponent = this.toBits(result).shrU(fractionBits).toI32();
    // The two highest exponents and the two lowest: a result can underflow and still round to a normal number.
    const extreme = exponent.add(2).and(specialExponent & ~3);
    const exactZero = this.isZero(result).and(rightlyZero ?? 1);
    return [...this.denormalDoubts(operands), [extreme.isZero(), exactZero.isZero()]];
  }
}

export class Packed extends Lanes {
  readonly scalar: Scalar;

  constructor(scalar: Scalar) {
    super(scalar.format, true);
    this.scalar = scalar;
  }

  read(ir: Builder, operand: Operand): Value {
    return readVector(ir, operand);
  }

  write(ir: Builder, operand: Operand, value: Value): void {
    writeVector(ir, operand, value);
  }

  toVector(value: Value): Value {
    return value;
  }

  fromVector(vector: Value): Value {
    return vector;
  }

  constant(number: number): Value {
    const bits =
      this.format === SINGLE
        ? BigInt(new Uint32Array(Float32Array.of(number).buffer)[0])
        : new BigUint64Array(Float64Array.of(number).buffer)[0];
    return repeated(this.format.bits, bits);
  }

  or(left: Value, right: Value): Value {
    return op("v128.or", left, right);
  }

  any(mask: Value): Value {
    return op("v128.any_true", mask);
  }

  anyIsLong(left: Value, right: Value): Value {
    return this.any(op("v128.and", this.or(left, right), repeated(this.format.bits, BigInt(lowerHalf(this.format)))));
  }

  denormalDoubts(values: readonly Value[]): Value[] {
    if (values.length === 0) return [];
    const integers = integerShape(this.format.bits);
    const add = (left: Value, right: Value): Value => op(`${integers}.add`, left, right);
    // As for one number. Only the top 32 bits of each matter, so one minimum serves both formats.
    const least = values
      .map((value) => add(add(value, value), repeated(32, -1n)))
      .reduce((left, right) => op("i32x4.min_u", left, right));
    return [op(`${integers}.all_true`, op(`${integers}.shr_u`, least, i32(this.format.precision))).isZero()];
  }

  rangeDoubts(operands: readonly Value[], result: Value, rightlyZero?: Value): Doubt[] {
    const notFinite = this.apply("sub", result, result);
    const wrong = rightlyZero ? this.or(notFinite, op("v128.andnot", this.isZero(result), rightlyZero)) : notFinite;
    return [...this.denormalDoubts([...operands, result]), this.any(wrong)];
  }
}

export const SCALAR_SINGLE = new Scalar(SINGLE);
export const SCALAR_DOUBLE = new Scalar(DOUBLE);
export const PACKED_SINGLE = new Packed(SCALAR_SINGLE);
export const PACKED_DOUBLE = new Packed(SCALAR_DOUBLE);
