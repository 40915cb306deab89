import { quoted } from "@simlab/input";
import { z } from "zod";
import { pattern } from "../file/values.ts";

/** The keys with which a step says what its output must be. */
export const expectationShape = { expect: z.string().optional(), match: pattern.optional() };

/** Why the output is not as expected, if it is not. */
export function judgeOutput(
  { expect, match }: { expect?: string; match?: RegExp },
  output: Buffer,
): string | undefined {
  if (expect !== undefined && !output.includes(expect)) return `the output does not contain ${quoted(expect)}`;
  if (match && !match.test(output.toString())) return `the output does not match /${match.source}/`;
  return undefined;
}
