import { z } from "zod";
import { MICROSECOND, MILLISECOND, SECOND } from "../clock.ts";

const MAX_DELAY = 3600 * SECOND;
const TIME_UNITS = {
  ns: 1,
  us: MICROSECOND,
  µs: MICROSECOND,
  ms: MILLISECOND,
  s: SECOND,
  m: 60 * SECOND,
  h: 3600 * SECOND,
};
const RATE_UNITS = { bit: 1, kbit: 1e3, mbit: 1e6, gbit: 1e9 };

/** What happens to the frames that one adapter sends. 0 turns any of them off. */
export interface Impairments {
  /** Nanoseconds. */
  delay?: number;
  jitter?: number;
  /** Probabilities, from 0 to 1. */
  loss?: number;
  duplicate?: number;
  reorder?: number;
  corrupt?: number;
  /** Bits per second. */
  rate?: number;
}

/** A number with one of these units, or a bare 0. */
function quantity(units: Record<string, number>, expected: string, accepts: (value: number) => boolean) {
  const error = `expected ${expected}`;
  return z.union([z.string(), z.number()], { error }).transform((input, context) => {
    if (String(input) === "0") return 0;
    const match = /^(\d+(?:\.\d+)?|\.\d+) ?(\D+)$/.exec(String(input));
    const unit = match?.[2].toLowerCase() ?? "";
    const value = match && Object.hasOwn(units, unit) ? Number(match[1]) * units[unit] : Number.NaN;
    if (accepts(value)) return value;
    context.addIssue({ code: "custom", message: `${error}, not ${JSON.stringify(input)}` });
    return z.NEVER;
  });
}

const delay = quantity(TIME_UNITS, "a time of up to 1h, such as 10ms", (value) => value <= MAX_DELAY).transform(
  Math.round,
);
const chance = quantity({ "%": 1 }, "a percentage from 0% to 100%", (value) => value <= 100).transform(
  (value) => value / 100,
);
const rate = quantity(
  RATE_UNITS,
  "a rate in bit, kbit, mbit or gbit, such as 10mbit",
  (value) => value === 0 || (value >= 1 && value < Infinity),
);

/** The keys as users write them, to spread into an adapter's or a step's schema. They parse to `Impairments`. */
export const impairmentShape = {
  delay: delay.optional(),
  jitter: delay.optional(),
  loss: chance.optional(),
  duplicate: chance.optional(),
  reorder: chance.optional(),
  corrupt: chance.optional(),
  rate: rate.optional(),
};

export const impairmentsSchema = z.strictObject(impairmentShape);

/** The impairments among an object's keys. */
export function pickImpairments(source: Impairments): Impairments {
  const keys = Object.keys(impairmentShape) as (keyof Impairments)[];
  return Object.fromEntries(keys.filter((key) => source[key] !== undefined).map((key) => [key, source[key]]));
}

const nanoseconds = z.int().min(0).max(MAX_DELAY);
const probability = z.number().min(0).max(1);

/** Checks `Impairments` that arrive over the network. */
export const parsedImpairmentsSchema = z
  .strictObject({
    delay: nanoseconds,
    jitter: nanoseconds,
    loss: probability,
    duplicate: probability,
    reorder: probability,
    corrupt: probability,
    rate: z.literal(0).or(z.number().min(1)),
  })
  .partial();
