import fc from "fast-check";
import { expect, it } from "vitest";
import { Clock, cyclesIn, NEVER, ticksFor } from "./clock.ts";

it("fires timers by deadline and then by creation, however often they were moved", () => {
  const moves = fc.array(fc.tuple(fc.nat(5), fc.oneof(fc.nat(8), fc.constant(NEVER))));
  const property = fc.property(moves, (list) => {
    const source = { now: 0, shortenRun() {} };
    const clock = new Clock(source);
    const fired = [];
    const timers = Array.from({ length: 6 }, (_, index) => clock.timer(() => fired.push([index, source.now])));
    for (const [index, time] of list) timers[index].at(time);
    while (clock.nextEvent !== NEVER) {
      source.now = clock.nextEvent;
      clock.fireDue();
    }
    const due = [...new Map(list)].filter(([, time]) => time !== NEVER);
    expect(fired).toEqual(due.sort((a, b) => a[1] - b[1] || a[0] - b[0]));
  });
  fc.assert(property, { seed: 1 });
});

it("cuts the processor's run short for a timer that is sooner than all others", () => {
  const deadlines = [];
  const clock = new Clock({ now: 10, shortenRun: (deadline) => deadlines.push(deadline) });
  for (const ticks of [50, 70, 5]) clock.timer(() => {}).after(ticks);
  expect(deadlines).toEqual([60, 15]);
});

it("converts between ticks and cycles exactly, even after months", () => {
  const property = fc.property(fc.maxSafeNat(), fc.constantFrom(32_768, 1_193_182, 3_579_545), (ticks, hertz) => {
    const cycles = cyclesIn(ticks, hertz);
    expect(BigInt(cycles)).toBe((BigInt(ticks) * BigInt(hertz)) / 1_000_000_000n);
    expect(cyclesIn(ticksFor(cycles, hertz), hertz)).toBe(cycles);
    if (cycles > 0) expect(cyclesIn(ticksFor(cycles, hertz) - 1, hertz)).toBe(cycles - 1);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
