import { extract, replace } from "../../vector/operands.ts";
import type { FunctionBuilder } from "../../wasm/function.ts";
import { type Routine, routine } from "../../wasm/routine.ts";
import { constant, i32, op, type Value } from "../../wasm/value.ts";
import { EXCEPTION } from "../soft/environment.ts";
import { SSE_CONTROL } from "../state.ts";
import { mindsDenormals, roundsDirected } from "./control.ts";
import { type Lanes, PACKED_DOUBLE, PACKED_SINGLE, type Packed, type Scalar } from "./lanes.ts";

/**
 * Arithmetic between the inline case and the soft float: exact results, infinities, NaNs, denormals, FTZ and DAZ.
 * It works out which exceptions the host's result stands for, and delivers it if all of them are quiet.
 */

export const OPERATORS = ["add", "sub", "mul", "div", "sqrt"] as const;
export type Operator = (typeof OPERATORS)[number];

/** Tests on the bits of one number. */
class Bits {
  readonly lanes: Scalar;
  readonly value: Value;
  readonly size: Value;
  readonly number: Value;

  constructor(lanes: Scalar, value: Value) {
    this.lanes = lanes;
    this.value = value;
    this.size = value.shl(1).shrU(1);
    this.number = lanes.fromBits(value);
  }

  get signOnly(): Value {
    return this.value.xor(this.size);
  }

  get isNan(): Value {
    return this.size.gtU(infinityBits(this.lanes));
  }

  get isSignalling(): Value {
    return this.isNan.and(this.value.and(quietBit(this.lanes)).isZero());
  }

  get isInfinite(): Value {
    return this.size.eq(infinityBits(this.lanes));
  }

  get isDenormal(): Value {
    return this.size.sub(1).ltU(integerBit(this.lanes) - 1n);
  }

  /** The power of two that the lowest set bit stands for. */
  get lowestBit(): Value {
    const { fractionBits, bias } = this.lanes.format;
    const exponent = this.size.shrU(fractionBits).toI32();
    const zeros = op(`${this.value.type}.ctz`, this.value.or(integerBit(this.lanes))).toI32();
    return zeros.add(exponent.select(exponent, 1)).sub(bias + fractionBits);
  }
}

const integerBit = ({ format }: Scalar): bigint => 1n << BigInt(format.fractionBits);
const quietBit = (lanes: Scalar): bigint => integerBit(lanes) >> 1n;
const infinityBits = (lanes: Scalar): bigint => BigInt(lanes.format.specialExponent) * integerBit(lanes);
/** A signalling NaN, which no operation delivers. */
const refusal = (lanes: Scalar): bigint => infinityBits(lanes) + 1n;

/** Rounding a product drops its lowest set bit. */
const keepsLowestBit = (product: Bits, left: Bits, right: Bits): Value =>
  product.lowestBit.eq(left.lowestBit.add(right.lowestBit));

/** For finite operands and a finite result. */
function isExact(operator: Operator, result: Bits, left: Bits, right: Bits): Value {
  const { lanes } = result;
  const gives = (name: string, first: Bits, second: Bits, expected: Bits): Value =>
    lanes.apply("eq", lanes.apply(name, first.number, second.number), expected.number);
  if (operator === "add") return gives("sub", result, left, right).and(gives("sub", result, right, left));
  if (operator === "sub") return gives("sub", left, result, right).and(gives("add", result, right, left));
  const [product, first, second] =
    operator === "mul" ? [result, left, right] : [left, result, operator === "div" ? right : result];
  const zero = operator === "mul" ? left.size.isZero().or(right.size.isZero()) : left.size.isZero();
  return zero.or(
    keepsLowestBit(product, first, second)
      .and(gives("mul", first, second, product))
      .and(result.size.ne(0)),
  );
}

function compute(code: FunctionBuilder, lanes: Scalar, operator: Operator, control: Value, operands: Value[]): Value {
  const quiet = code.pin(control.and(control.shrU(SSE_CONTROL.MASK_SHIFT)));
  const deliver = (bits: Value, raised: Value, refused: Value = i32(0)): Value =>
    lanes.fromBits(raised.and(quiet.not()).or(refused).select(refusal(lanes), bits));
  const [left, right] = operands.map((operand) => {
    const given = new Bits(lanes, lanes.toBits(operand));
    const flushed = control.and(SSE_CONTROL.DENORMALS_ARE_ZERO).ne(0).and(given.isDenormal);
    return new Bits(lanes, code.pin(flushed.select(given.signOnly, given.value)));
  });
  const host =
    operator === "sqrt" ? lanes.apply("sqrt", left.number) : lanes.apply(operator, left.number, right.number);
  const result = new Bits(lanes, code.pin(lanes.toBits(host)));
  const denormal = left.isDenormal.or(right.isDenormal).mul(EXCEPTION.DENORMAL);
  const infiniteOperand = left.isInfinite.or(right.isInfinite);
  const directed = roundsDirected(control);

  code.when(result.size.geU(infinityBits(lanes)).or(infiniteOperand), () => {
    code.when(left.isNan.or(right.isNan), () => {
      const nan = left.isNan.select(left.value, right.value).or(quietBit(lanes));
      code.return(deliver(nan, left.isSignalling.or(right.isSignalling).mul(EXCEPTION.INVALID)));
    });
    const indefinite = constant(lanes.integerType, -quietBit(lanes));
    code.when(result.isNan, () => code.return(deliver(indefinite, i32(EXCEPTION.INVALID))));
    code.when(infiniteOperand, () => code.return(deliver(result.value, denormal)));
    code.when(right.size.isZero(), () => code.return(deliver(result.value, i32(EXCEPTION.ZERO_DIVIDE))));
    code.return(deliver(result.value, denormal.or(EXCEPTION.OVERFLOW | EXCEPTION.INEXACT), directed));
  });

  const inexact = code.pin(isExact(operator, result, left, right).isZero());
  code.when(result.size.leU(integerBit(lanes)).and(result.size.ne(0).or(inexact)), () => {
    const underflow = denormal.or(EXCEPTION.UNDERFLOW | EXCEPTION.INEXACT);
    // Whether a result that became the smallest normal number was tiny depends on bits that are lost.
    const borderline = result.size.eq(integerBit(lanes));
    code.when(control.and(SSE_CONTROL.FLUSH_TO_ZERO), () =>
      code.return(deliver(result.signOnly, underflow, borderline)),
    );
    const trapped = control.and(EXCEPTION.UNDERFLOW << SSE_CONTROL.MASK_SHIFT).isZero();
    // Inline code does not check a result again when it becomes an operand.
    const conspicuous = result.isDenormal.and(mindsDenormals(control));
    code.return(deliver(result.value, inexact.select(underflow, denormal), directed.or(trapped).or(conspicuous)));
  });
  // The sign of a zero sum depends on the rounding too.
  const rounded = operator === "add" || operator === "sub" ? inexact.or(result.size.isZero()) : inexact;
  return deliver(result.value, denormal.or(inexact.mul(EXCEPTION.INEXACT)), directed.and(rounded));
}

const routines = new Map<string, Routine>();

function defineRoutines(packed: Packed, operator: Operator): void {
  const { scalar, vectorShape } = packed;
  const define = (lanes: Lanes, body: Routine["body"]): Routine => {
    const name = `${lanes.shape}.${operator}`;
    const defined = routine(name, ["i32", lanes.type, lanes.type], lanes.type, body);
    routines.set(name, defined);
    return defined;
  };
  const one = define(scalar, (code, control, ...operands) => compute(code, scalar, operator, control, operands));
  define(packed, (code, control, left, right) => {
    let results = left;
    for (let lane = 0; lane < packed.count; lane++) {
      const result = one.call(control, extract(vectorShape, lane, left), extract(vectorShape, lane, right));
      code.when(isRefusal(scalar, result), () => code.return(scalar.toVector(result)));
      results = replace(vectorShape, lane, results, result);
    }
    return results;
  });
}

for (const operator of OPERATORS) {
  defineRoutines(PACKED_SINGLE, operator);
  defineRoutines(PACKED_DOUBLE, operator);
}

/** A square root takes its operand twice. */
export function carefully(lanes: Lanes, operator: Operator, control: Value, left: Value, right: Value): Value {
  return (routines.get(`${lanes.shape}.${operator}`) as Routine).call(control, left, right);
}

/** Whether `carefully` left the operation to the soft float. */
export function isRefusal(lanes: Lanes, result: Value): Value {
  const { scalar } = lanes.format === PACKED_SINGLE.format ? PACKED_SINGLE : PACKED_DOUBLE;
  return scalar.toBits(lanes === scalar ? result : scalar.fromVector(result)).eq(refusal(scalar));
}
