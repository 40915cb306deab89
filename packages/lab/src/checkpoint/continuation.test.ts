import { expect, it } from "vitest";
import { continuedLab, firstStepAfter } from "./continuation.ts";

const stepsOf = (text) => [...text].map((letter) => (letter === "." ? {} : { savesTo: letter }));

it.each([
  ["as it was", "..a..", 3],
  ["with a step added before", "...a..", 4],
  ["with several saves to one file", "a.a.a", 3],
  ["with the file renamed", "..b..", 3],
  ["without the step", "b....", 0],
])("finds where a lab %s goes on", (_, steps, first) => {
  expect(firstStepAfter({ index: 2, path: "a" }, stepsOf(steps))).toBe(first);
});

it("runs all steps after a checkpoint that no step wrote", () => {
  expect(firstStepAfter(undefined, stepsOf(".a."))).toBe(0);
});

const machine = (name, impairments = {}) => ({
  name,
  nics: [{ link: `${name}:eth0`, domain: "lan", mac: 2, addresses: [], impairments }],
});
const LAB = { seed: 1, domains: { lan: {} }, machines: [machine("a"), machine("b")] };
const goOn = (changes) => continuedLab({ ...LAB, ...changes }, { file: "x", definition: { ...LAB, seed: 7 } });

it("takes the checkpoint's seed and the file's captures", () => {
  const domains = { lan: { capture: true } };
  expect(goOn({ domains })).toMatchObject({ seed: 7, domains });
});

it.each([
  [{ machines: [machine("a")] }, 'the lab file has no machine "b"'],
  [{ domains: { lan: {}, wan: {} } }, 'the checkpoint has no domain "wan"'],
  [{ domains: { lan: { mtu: 9000 } } }, 'domain "lan" has changed'],
  [{ machines: [machine("a"), machine("b", { loss: 1 })] }, "adapter b:eth0 has changed"],
  [{ machines: [machine("b"), machine("a")] }, "the order of the machines has changed"],
])("names a difference", (changes, message) => {
  expect(() => goOn(changes)).toThrow(message);
});
