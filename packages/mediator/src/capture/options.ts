import { compileFilter, FilterError } from "@simlab/wire";
import { z } from "zod";

const SIZE_UNITS: Readonly<Record<string, number>> = { "": 1, K: 2 ** 10, M: 2 ** 20, G: 2 ** 30 };
/** A bare 100 is far more likely meant as megabytes than as a file for every frame. */
const SMALLEST_FILE = SIZE_UNITS.K;

/** Reads a number of bytes, or a size such as 100M. NaN if it is neither. */
export function parseSize(size: string | number): number {
  const match = /^(\d+(?:\.\d+)?) ?(?:([KMG])i?)?B?$/i.exec(String(size));
  return match ? Number(match[1]) * SIZE_UNITS[match[2]?.toUpperCase() ?? ""] : Number.NaN;
}

const error = "expected a size of at least 1K, such as 100M";
export const sizeSchema = z
  .union([z.string(), z.number()], { error })
  .refine((size) => parseSize(size) >= SMALLEST_FILE, error);

export const filterSchema = z.string().superRefine((expression, context) => {
  try {
    compileFilter(expression);
  } catch (fault) {
    if (!(fault instanceof FilterError)) throw fault;
    context.addIssue({ code: "custom", message: fault.message });
  }
});
