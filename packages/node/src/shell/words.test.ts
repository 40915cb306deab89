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
