import { constant, op, type Value } from "../../wasm/value.ts";
import { exactSum } from "../soft/arithmetic.ts";
import { DOUBLE, finite, magnitude, negated, type Real, shifted } from "../soft/real.ts";

/** Numbers of about 104 bits in generated code, as sums of two doubles (Dekker, 1971). The same on every host. */

export const f64 = (number: number): Value => constant("f64", number);
const plus = (left: Value, right: Value): Value => op("f64.add", left, right);
const minus = (left: Value, right: Value): Value => op("f64.sub", left, right);
const times = (left: Value, right: Value): Value => op("f64.mul", left, right);

const SPLITTER = 2 ** 27 + 1;
/** A series drops the terms below the first, and sums those below the second in plain doubles. */
const [NEGLIGIBLE, SMALL] = [2 ** -84, 2 ** -30];

/** Two halves of 26 bits, whose products are exact. */
function halves(value: Value): [Value, Value] {
  const spread = times(value, f64(SPLITTER));
  const upper = minus(spread, minus(spread, value));
  return [upper, minus(value, upper)];
}

function leadingBits(real: Real): { value: number; rest: Real } {
  if (real.kind !== "finite") return { value: 0, rest: real };
  const exponent = magnitude(real) - DOUBLE.precision + 1;
  const kept = shifted(real.significand, real.exponent - exponent);
  const rest = exactSum(real, negated(finite(real.negative, kept, exponent)));
  // Scaling by halves, since `**` need not be exact.
  let value = Number(real.negative ? -kept : kept);
  for (let power = exponent; power < 0; power++) value /= 2;
  return { value, rest };
}

export class Pair {
  readonly high: Value;
  /** At most half a unit in the last place of `high`. */
  readonly low: Value;

  constructor(high: Value, low: Value = f64(0)) {
    this.high = high;
    this.low = low;
  }

  /** For a constant below 2 ** 53. */
  static of(real: Real): Pair {
    const { value, rest } = leadingBits(real);
    const small = leadingBits(rest).value;
    return new Pair(f64(value + small), f64(small - (value + small - value)));
  }

  /** Exact (Knuth's two-sum). */
  static sum(left: Value, right: Value): Pair {
    const high = plus(left, right);
    const fromRight = minus(high, left);
    return new Pair(high, plus(minus(left, minus(high, fromRight)), minus(right, fromRight)));
  }

  /** Exact, if `large` is no smaller than `small`. */
  private static ordered(large: Value, small: Value): Pair {
    const high = plus(large, small);
    return new Pair(high, minus(small, minus(high, large)));
  }

  static either(condition: Value, ifSet: Pair, ifClear: Pair): Pair {
    return new Pair(condition.select(ifSet.high, ifClear.high), condition.select(ifSet.low, ifClear.low));
  }

  get isNegative(): Value {
    return op("f64.lt", this.high, f64(0));
  }

  /** Whether its size is at most `bound`. A NaN's is not. */
  isWithin(bound: number): Value {
    return op("f64.le", op("f64.abs", this.high), f64(bound));
  }

  /** Exact for a power of two. */
  scaled(factor: Value): Pair {
    return new Pair(times(this.high, factor), times(this.low, factor));
  }

  negatedIf(condition: Value): Pair {
    return this.scaled(condition.select(f64(-1), f64(1)));
  }

  add(other: Pair): Pair {
    const { high, low } = Pair.sum(this.high, other.high);
    return Pair.sum(high, plus(low, plus(this.low, other.low)));
  }

  sub(other: Pair): Pair {
    return this.add(other.scaled(f64(-1)));
  }

  mul(other: Pair): Pair {
    const product = times(this.high, other.high);
    const [[a, b], [c, d]] = [halves(this.high), halves(other.high)];
    const error = [times(a, d), times(b, c), times(b, d)].reduce(plus, minus(times(a, c), product));
    return Pair.ordered(product, plus(error, plus(times(this.high, other.low), times(this.low, other.high))));
  }

  div(divisor: Pair): Pair {
    const first = op("f64.div", this.high, divisor.high);
    return Pair.ordered(first, op("f64.div", this.sub(divisor.mul(new Pair(first))).high, divisor.high));
  }

  /** The sum of `coefficient(n) * this ** n`, to 80 bits, if its first term is 1 and `this` is within `bound`. */
  series(coefficient: (n: number) => Real, bound: number): Pair {
    const [large, small]: [Pair[], Value[]] = [[], []];
    for (let n = 0, power = 1; ; n++, power *= bound) {
      const { value } = leadingBits(coefficient(n));
      if (Math.abs(value) * power < NEGLIGIBLE) break;
      if (Math.abs(value) * power < SMALL) small.push(f64(value));
      else large.push(Pair.of(coefficient(n)));
    }
    const tail = small.reduceRight((sum, term) => plus(term, times(sum, this.high)));
    return large.reduceRight((sum, term) => term.add(sum.mul(this)), new Pair(tail));
  }
}
