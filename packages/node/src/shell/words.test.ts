import fc from "fast-check";
import { expect, it } from "vitest";
import { joinWords, splitWords } from "./words.ts";

it("joins any words into a line that splits into them, or refuses", () => {
  const word = fc.string({ unit: fc.constantFrom(...'a #\\"\n') });
  const property = fc.property(fc.array(word), (words) => {
    if (words.some((text) => text.replaceAll("\\\\", "").includes('\\"')))
      expect(() => joinWords(words)).toThrow("lone");
    else expect(splitWords(joinWords(words))).toEqual(words);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

it("quotes only what needs it, since the debugger tells text from numbers by quotes", () => {
  expect(joinWords(["debug.execcmd", "qa", "#start", "L9", "a b"])).toBe('debug.execcmd qa #start L9 "a b"');
});
