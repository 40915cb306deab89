import { MILLISECOND } from "@simlab/machine";
import { expect, it } from "vitest";
import { firmwarePc } from "../../../../test/testing/bench-pc.ts";

const HPET = 0xfed00000;
const [CONFIG, STATUS, COUNTER, TIMER, TARGET] = [0x10, 0x20, 0xf0, 0x100, 0x108].map((offset) => HPET + offset);

it("counts at 100 MHz while enabled, across 32 bits", () => {
  const pc = firmwarePc();
  pc.store(COUNTER, 0xffffffff);
  pc.wait(500);
  pc.store(CONFIG, 1);
  pc.wait(1005);
  pc.store(CONFIG, 0);
  pc.wait(500);
  expect([pc.load(HPET + 4), pc.load(COUNTER), pc.load(COUNTER + 4)]).toEqual([10_000_000, 99, 1]);
});

it("takes the PIT's place with a periodic timer", () => {
  const pc = firmwarePc();
  pc.route(2, 0x30);
  pc.out(0x43, 0x34);
  pc.outAll(0x40, 100, 0);
  expect(pc.interruptTimes(MILLISECOND).length).toBeGreaterThan(10);
  pc.store(TIMER, 0x14c);
  pc.store(TARGET, 50_000);
  pc.store(TARGET, 100_000);
  pc.store(CONFIG, 3);
  expect(pc.interruptTimes(3 * MILLISECOND)).toEqual([1_500_000, 2_500_000, 3_500_000]);
});

it("holds a level on the chosen pin until it is acknowledged, and matches across a wrap", () => {
  const pc = firmwarePc();
  pc.route(21, 0x8031);
  pc.store(COUNTER, 0xfffffff0);
  pc.store(TIMER + 0x40, 0x106 | (21 << 9));
  pc.store(TARGET + 0x40, 0x10);
  pc.store(CONFIG, 1);
  pc.wait(319);
  expect(pc.interrupt()).toBeUndefined();
  pc.wait(1);
  expect([pc.interrupt(), pc.load(STATUS)]).toEqual([0x31, 4]);
  pc.store(STATUS, 4);
  pc.endInterrupt();
  expect(pc.interrupt()).toBeUndefined();
});
