import type { Random } from "../../testing/random.ts";
import { DOUBLE, EXTENDED, type Format, SINGLE } from "../soft/real.ts";

/** Bit patterns of floating-point numbers, crowded around the places where behaviour changes. */

/** Ordinary numbers keep to the fast paths. */
export type Temper = "ordinary" | "wild";

/** Powers of two near which a conversion, or the range of a function, ends. */
const LIMITS = [-1, 0, 1, 14, 15, 23, 24, 30, 31, 52, 53, 59, 62, 63, 64];

export function assemble(format: Format, negative: boolean, biased: number, fraction: bigint): bigint {
  const exponent = Math.max(0, Math.min(biased, format.specialExponent));
  const integerBit = format === EXTENDED && exponent > 0 ? 1n << 63n : 0n;
  const upper = BigInt(exponent + (negative ? format.specialExponent + 1 : 0));
  return (upper << BigInt(format.fractionBits)) | integerBit | BigInt.asUintN(format.precision - 1, fraction);
}

function fraction(random: Random, format: Format): bigint {
  const bits = format.precision - 1;
  const leading = (count: number) => random.edge(count) << BigInt(bits - count);
  // Ending just after a narrower format's last bit makes ties.
  const narrower = Math.min(bits, random.pick([SINGLE, DOUBLE]).precision);
  return random.pick([
    () => random.bits(bits),
    () => random.edge(bits),
    () => leading(random.between(1, 6)),
    () => leading(random.between(1, bits)),
    () => leading(narrower) + BigInt(random.between(-1, 1)),
    () => BigInt(random.between(-2, 1)),
  ])();
}

function wildExponent(random: Random, { bias, specialExponent }: Format): number {
  const narrower = random.pick([SINGLE, DOUBLE]);
  return random.pick([
    () => 0,
    () => random.below(4),
    () => random.below(70),
    () => specialExponent - random.below(4),
    () => random.below(specialExponent),
    () => bias + random.pick([-1, 1]) * (bias >> 1) + random.between(-2, 2),
    () => bias + narrower.bias + random.between(-1, 1),
    () => bias - narrower.bias + random.pick([1, 0, 0, -random.below(narrower.precision + 2)]),
    () => bias + random.pick(LIMITS),
    () => bias + random.between(-2, 1),
  ])();
}

export function number(random: Random, format: Format, temper: Temper): bigint {
  const made = (biased: number, bits = fraction(random, format)) => assemble(format, random.oneIn(2), biased, bits);
  if (random.oneIn(12)) return made(0, 0n);
  if (temper === "ordinary") {
    return made(format.bias + random.pick([random.between(-3, 6), random.between(-40, 40), random.pick(LIMITS)]));
  }
  if (random.oneIn(6)) return made(format.specialExponent, random.oneIn(2) ? 0n : undefined);
  // The wrong integer bit makes the extended format's unnormals and pseudo-numbers.
  return made(wildExponent(random, format)) ^ (format === EXTENDED && random.oneIn(16) ? 1n << 63n : 0n);
}

/** A number that cancels against this one, or overlaps only its last bits. */
export function relative(random: Random, format: Format, other: bigint): bigint {
  const biased = Number(other >> BigInt(format.fractionBits)) & format.specialExponent;
  const negative = random.oneIn(2);
  if (random.oneIn(2)) return assemble(format, negative, biased, other + BigInt(random.between(-1, 1)));
  const distance = random.pick([random.between(0, 2), format.precision + random.between(-2, 3)]);
  return assemble(format, negative, biased + random.pick([-1, 1]) * distance, fraction(random, format));
}

export function lanes(bits: number, count: number, lane: (position: number) => bigint): bigint {
  let vector = 0n;
  for (let position = 0; position < count; position++) vector |= lane(position) << BigInt(position * bits);
  return vector;
}
