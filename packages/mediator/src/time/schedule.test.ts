import fc from "fast-check";
import { expect, it } from "vitest";
import { MILLISECOND } from "../clock.ts";
import { HostClock } from "./host-clock.ts";
import { LabClock } from "./lab-clock.ts";

it("fires what was not cancelled by time, then rank, then sequence", () => {
  const plans = fc.array(fc.record({ time: fc.nat(9), rank: fc.nat(2), cancelled: fc.boolean() }), {
    maxLength: 60,
    size: "max",
  });
  const property = fc.property(plans, (planned) => {
    const clock = new LabClock(0);
    const fired = [];
    const entries = planned.map(({ time, rank }, index) =>
      clock.at(time, rank, { fire: () => fired.push([clock.now(), rank, index]) }),
    );
    for (const [index, { cancelled }] of planned.entries()) if (cancelled) entries[index].cancel();
    clock.advanceTo(10);
    const kept = planned.flatMap(({ time, rank, cancelled }, index) => (cancelled ? [] : [[time, rank, index]]));
    expect(fired).toEqual(kept.toSorted((first, second) => first[0] - second[0] || first[1] - second[1]));
  });
  fc.assert(property, { seed: 1 });
});

it("wakes on the host for a timer that is earlier than the one it sleeps for, and never early", async () => {
  const clock = new HostClock();
  const distant = clock.after(1e18, () => expect.fail("fired"));
  const start = clock.now();
  await new Promise((resolve) => clock.after(2 * MILLISECOND, () => clock.after(3 * MILLISECOND, resolve)));
  distant.cancel();
  expect(clock.now() - start).toBeGreaterThanOrEqual(5 * MILLISECOND);
});
