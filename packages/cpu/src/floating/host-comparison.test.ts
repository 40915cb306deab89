import { describe, expect, it } from "vitest";
import { describeWith } from "../../../../test/testing/tools.ts";
import { PACKED_INTEGER_ROWS } from "../tables/mmx.ts";
import { SSE_ROWS } from "../tables/sse.ts";
import { X87_ROWS } from "../tables/x87.ts";
import type { Case, Mode } from "../testing/host/case.ts";
import { expectSameAsHost } from "../testing/host/compare.ts";
import type { Encoding } from "../testing/host/encoding.ts";
import { generateCases, type RowSet } from "../testing/host/generate.ts";
import { HOST_TOOLS } from "../testing/host/host.ts";
import { sequences } from "./testing/sequences.ts";
import { VECTOR_SETS } from "./testing/vector-sets.ts";
import { X87_SETS } from "./testing/x87-sets.ts";

const SETS = { ...VECTOR_SETS, ...X87_SETS };
const [DS_PREFIX, ADDRESS_PREFIX] = [0x3e, 0x67];

/** Whether an address-size prefix gives a 32-bit encoding the same meaning in 64-bit mode. */
const hasTwin = ({ addressSize, terms, operands }: Encoding): boolean =>
  addressSize === 32 && (terms.length > 0 || operands.every(({ kind }) => kind !== "memory"));

/** An emulator cannot judge floating point, so a host that runs no 32-bit code must still be the one to run these. */
function casesOf(set: RowSet, mode: Mode): Case[] {
  if (mode === 64) return generateCases(set, mode);
  const codes = new Map<Uint8Array, Pick<Case, "code" | "twin">>();
  return generateCases({ ...set, encodings: 1, allows: hasTwin }, mode).map((testCase) => {
    const [code, twin] = [DS_PREFIX, ADDRESS_PREFIX].map((prefix) => Uint8Array.of(prefix, ...testCase.code));
    if (!codes.has(testCase.code)) codes.set(testCase.code, { code, twin });
    return { ...testCase, ...codes.get(testCase.code) };
  });
}

it("compares every floating-point and vector row with the host", () => {
  const covered = new Set(Object.values(SETS).flatMap(({ rows }) => rows));
  const missing = [...PACKED_INTEGER_ROWS, ...SSE_ROWS, ...X87_ROWS].filter((row) => !covered.has(row));
  expect(missing.map(({ mnemonic }) => mnemonic)).toEqual([]);
});

describeWith(HOST_TOOLS, "floating-point and vector instructions against the host's processor", () => {
  describe.each([64, 32] as const)("in %i-bit code", (mode) => {
    it.each(Object.keys(SETS))("%s", (name) => {
      const cases = casesOf(SETS[name], mode);
      const compiled = expectSameAsHost(cases, SETS[name].reconcile);
      // Loading and saving the state account for two instructions in each case.
      if (!/functions|images/.test(name)) expect(compiled).toBeGreaterThan(2.25 * cases.length);
    });
  });

  it.each(["sse", "x87"] as const)("runs of %s instructions", (unit) => {
    const cases = sequences(unit);
    expect(expectSameAsHost(cases)).toBeGreaterThan(4 * cases.length);
  });
});
