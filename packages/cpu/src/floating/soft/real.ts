/** Floating-point numbers of unlimited precision, and the binary formats that they are read from. */

export interface Format {
  readonly bits: number;
  /** Significant bits, the integer bit included. */
  readonly precision: number;
  /** Stored bits below the exponent. Only the extended format stores its integer bit. */
  readonly fractionBits: number;
  readonly bias: number;
  /** The biased exponent of infinities and NaNs. */
  readonly specialExponent: number;
}

export const SINGLE: Format = { bits: 32, precision: 24, fractionBits: 23, bias: 127, specialExponent: 0xff };
export const DOUBLE: Format = { bits: 64, precision: 53, fractionBits: 52, bias: 1023, specialExponent: 0x7ff };
export const EXTENDED: Format = { bits: 80, precision: 64, fractionBits: 64, bias: 16383, specialExponent: 0x7fff };

/** A finite number is `significand * 2 ** exponent`. A NaN's significand is as the extended format would hold it. */
export interface Real {
  /** The extended format's unnormals, pseudo-infinities and pseudo-NaNs are unsupported. */
  readonly kind: "zero" | "finite" | "infinite" | "nan" | "unsupported";
  readonly negative: boolean;
  readonly significand: bigint;
  readonly exponent: number;
  /** It was denormal in the format that it came from. */
  readonly denormal: boolean;
}

export const INTEGER_BIT = 1n << 63n;
export const QUIET_BIT = 1n << 62n;

const special = (kind: Real["kind"], negative: boolean, significand: bigint): Real => ({
  kind,
  negative,
  significand,
  exponent: 0,
  denormal: false,
});

export const zero = (negative: boolean): Real => special("zero", negative, 0n);
export const infinity = (negative: boolean): Real => special("infinite", negative, INTEGER_BIT);
export const UNSUPPORTED = special("unsupported", false, 0n);
/** The NaN that an invalid operation delivers. */
export const INDEFINITE = special("nan", true, INTEGER_BIT | QUIET_BIT);

export function finite(negative: boolean, significand: bigint, exponent: number, denormal = false): Real {
  return significand === 0n ? zero(negative) : { kind: "finite", negative, significand, exponent, denormal };
}

export const ONE = finite(false, 1n, 0);
export const fromInteger = (value: bigint, exponent = 0): Real =>
  finite(value < 0n, value < 0n ? -value : value, exponent);
export const withSign = (real: Real, negative: boolean): Real => ({ ...real, negative });
export const negated = (real: Real): Real => withSign(real, !real.negative);
export const signed = (real: Real): bigint => (real.negative ? -real.significand : real.significand);
export const isSignalling = (real: Real): boolean => real.kind === "nan" && (real.significand & QUIET_BIT) === 0n;
export const isNumber = (real: Real): boolean => real.kind !== "nan" && real.kind !== "unsupported";

const asDouble = new DataView(new ArrayBuffer(8));

/** Reads the exponent of the nearest double, which is too high only if rounding reached a power of two. */
export function bitLength(value: bigint): number {
  const nearest = Number(value);
  if (nearest === 0) return 0;
  if (nearest === Number.POSITIVE_INFINITY) return value.toString(2).length;
  asDouble.setFloat64(0, nearest);
  const length = (asDouble.getUint16(0) >> 4) - DOUBLE.bias + 1;
  const isPowerOfTwo = asDouble.getUint32(0) << 12 === 0 && asDouble.getUint32(4) === 0;
  return isPowerOfTwo && value < nearest ? length - 1 : length;
}

/** The exponent of a finite number's leading bit. */
export const magnitude = (real: Real): number => real.exponent + bitLength(real.significand) - 1;

/** A negative count shifts right. */
export const shifted = (value: bigint, count: number): bigint => value << BigInt(count);

export function decode(format: Format, bits: bigint): Real {
  const { precision, fractionBits, specialExponent } = format;
  const upper = Number(bits >> BigInt(fractionBits));
  const negative = (upper & (specialExponent + 1)) !== 0;
  const biased = upper & specialExponent;
  const integerBit = shifted(1n, precision - 1);
  const stored = BigInt.asUintN(fractionBits, bits);
  const exponent = Math.max(biased, 1) - format.bias - (precision - 1);
  if (biased === 0) return finite(negative, stored, exponent, true);
  if (fractionBits === precision && stored < integerBit) return UNSUPPORTED;
  const significand = stored | integerBit;
  if (biased !== specialExponent) return finite(negative, significand, exponent);
  if (significand === integerBit) return infinity(negative);
  return special("nan", negative, shifted(significand, EXTENDED.precision - precision));
}

/** The number must fit the format: see `round`. A NaN loses the low bits that do not. */
export function encode(format: Format, real: Real): bigint {
  const { precision, fractionBits, specialExponent, bias } = format;
  let biased = real.kind === "zero" ? 0 : specialExponent;
  let significand = shifted(real.significand, precision - EXTENDED.precision);
  if (real.kind === "finite") {
    biased = Math.max(magnitude(real) + bias, 0);
    significand = shifted(real.significand, real.exponent - (Math.max(biased, 1) - bias - (precision - 1)));
  }
  const upper = real.negative ? biased + specialExponent + 1 : biased;
  return shifted(BigInt(upper), fractionBits) | BigInt.asUintN(fractionBits, significand);
}
