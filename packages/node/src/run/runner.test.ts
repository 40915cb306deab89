import { MILLISECOND, SECOND } from "@simlab/machine";
import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { benchPc } from "../../../../test/testing/bench-pc.ts";
import { SkippingPacing, WallClockPacing } from "./pacing.ts";
import { Runner } from "./runner.ts";

beforeEach(() => vi.useFakeTimers({ now: 0 }));
afterEach(() => vi.useRealTimers());

function start(pacing) {
  const { machine, cpu } = benchPc();
  const flush = vi.fn(() => false);
  const runner = new Runner(machine, pacing, flush);
  const rings = [];
  runner.start();
  const alarm = (time) =>
    runner.alarm(time, () => rings.push({ time: machine.now, host: Math.round(Date.now() / 100) / 10 }));
  return { machine, cpu, runner, flush, rings, alarm };
}

it("sleeps through idle time, and wakes for alarms in order", () => {
  const { flush, rings, alarm } = start(new WallClockPacing(1, Date.now));
  alarm(5 * SECOND);
  alarm(2 * SECOND);
  vi.advanceTimersByTime(60_000);
  expect(rings).toEqual([2, 5].map((seconds) => ({ time: seconds * SECOND, host: seconds })));
  expect(flush.mock.calls.length).toBeLessThan(10);
});

it("brings an idle machine up to the present before input reaches it", () => {
  const { machine, runner } = start(new WallClockPacing(1, Date.now));
  vi.advanceTimersByTime(700);
  runner.touch();
  expect(machine.now).toBe(700 * MILLISECOND);
});

it("never holds a busy machine back, and stops it exactly at an alarm", () => {
  const { cpu, runner } = start(new WallClockPacing(1, () => 0));
  cpu.busy = true;
  runner.alarm(123_456_789, () => runner.stop());
  vi.runAllTimers();
  expect(cpu.instructions).toBe(123_456_789);
});

it.each([
  ["ahead of", 0, 10 * SECOND],
  ["behind", 10_000, SECOND],
])("gives a machine that got %s the host's clock neither a debt nor a credit", (_name, host, now) => {
  let milliseconds = 0;
  const pacing = new WallClockPacing(1, () => milliseconds);
  milliseconds = host;
  pacing.reached(now);
  expect(Math.abs(pacing.delayUntil(now + SECOND) - 1000)).toBeLessThanOrEqual(2);
});

it("skips idle time, until the machine has long been silent", () => {
  const { rings, alarm } = start(new SkippingPacing(Date.now));
  alarm(3600 * SECOND);
  alarm(3650 * SECOND);
  vi.advanceTimersByTime(5000);
  expect(rings.map(({ host }) => host)).toEqual([0, 1]);
});
