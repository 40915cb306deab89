import { SECOND } from "@simlab/machine";
import { expect, it } from "vitest";
import { benchPc } from "../../../../test/testing/bench-pc.ts";

/** It is 23:59:58 on Wednesday 28 February 2024. */
function setUp() {
  const pc = benchPc();
  pc.route(8, 0x38);
  const get = (index) => {
    pc.out(0x70, index);
    return pc.in(0x71);
  };
  const set = (index, value) => pc.out(0x70, index | (value << 8), 2);
  return { ...pc, get, set, date: () => Buffer.from([0x32, 9, 8, 7, 6, 4, 2, 0].map(get)).toString("hex") };
}

it("keeps the date by machine time, through a leap day and a reset", () => {
  const pc = setUp();
  expect(pc.date()).toBe("2024022804235958");
  pc.wait(2 * SECOND);
  expect(pc.date()).toBe("2024022905000000");
  pc.out(0xcf9, 6);
  pc.wait(86_401 * SECOND);
  expect(pc.date()).toBe("2024030106000001");
});

it("stands still while it is set, and counts in binary and in twelve hours", () => {
  const pc = setUp();
  pc.set(0xb, 0x84);
  for (const [index, value] of [
    [0x32, 19],
    [9, 99],
    [8, 12],
    [7, 31],
    [4, 0x8b],
    [2, 59],
    [0, 59],
  ])
    pc.set(index, value);
  pc.wait(5 * SECOND);
  pc.set(0xb, 0x04);
  pc.wait(SECOND);
  expect(pc.date()).toBe("14000101050c0000");
});

it("warns of an update just before it", () => {
  const pc = setUp();
  const updating = [SECOND - 245_000, 2000, 243_000].map((ticks) => pc.wait(ticks) ?? pc.get(0xa) >> 7);
  expect(updating).toEqual([0, 1, 0]);
});

it.each([
  ["periodically", 0x42, [0.5, 1, 1.5, 2, 2.5, 3]],
  ["at each update", 0x12, [1, 2, 3]],
  ["at the alarm", 0x22, [3]],
])("interrupts %s", (_name, control, seconds) => {
  const pc = setUp();
  for (const [index, value] of [
    [0xa, 0x2f],
    [1, 1],
    [3, 0xff],
    [5, 0],
    [0xb, control],
  ])
    pc.set(index, value);
  expect(pc.interruptTimes(3.2 * SECOND, () => pc.get(0xc))).toEqual(seconds.map((time) => time * SECOND));
});
