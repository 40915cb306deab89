import { expect, it } from "vitest";
import { benchPc } from "../../../../test/testing/bench-pc.ts";

const cycles = (count) => Math.ceil((count * 1e9) / 1_193_182);

function program(control, count) {
  const pc = benchPc();
  pc.out(0x43, control);
  pc.outAll(0x40 + (control >> 6), count & 0xff, count >> 8);
  pc.route(2, 0x30);
  return pc;
}

it.each([
  [0, [1000]],
  [1, []],
  [2, [1000, 2000, 3000]],
  [3, [1000, 2000, 3000]],
  [4, [1001]],
  [6, [1000, 2000, 3000]],
])("in mode %i interrupts at cycles %j", (mode, expected) => {
  expect(program(0x30 | (mode << 1), 1000).interruptTimes(cycles(3500))).toEqual(expected.map(cycles));
});

it("takes a new rate at the end of the current period", () => {
  const pc = program(0x34, 1000);
  pc.wait(cycles(300));
  pc.outAll(0x40, 100, 0);
  expect(pc.interruptTimes(cycles(950))).toEqual([1000, 1100, 1200].map(cycles));
});

it("holds a latched count and status until they are read", () => {
  const pc = program(0x34, 0);
  pc.wait(cycles(0x102));
  pc.out(0x43, 0xc2);
  pc.wait(cycles(50));
  expect([pc.in(0x40), pc.in(0x40), pc.in(0x40), pc.in(0x40)]).toEqual([0xb4, 0xfe, 0xfe, 0xcc]);
});

it("counts in BCD", () => {
  const pc = program(0x31, 0x1000);
  pc.wait(cycles(1));
  expect([pc.in(0x40), pc.in(0x40)]).toEqual([0x99, 0x09]);
});

it("counts on channel 2 only while port 61 opens the gate", () => {
  const pc = program(0xb0, 100);
  pc.wait(cycles(500));
  pc.out(0x61, 1);
  pc.wait(cycles(99));
  expect(pc.in(0x61) & 0x21).toBe(0x01);
  pc.wait(cycles(1));
  expect(pc.in(0x61) & 0x21).toBe(0x21);
});
