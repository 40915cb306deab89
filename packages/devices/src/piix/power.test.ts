import { SECOND } from "@simlab/machine";
import { expect, it } from "vitest";
import { benchPc } from "../../../../test/testing/bench-pc.ts";

function setUp() {
  const pc = benchPc();
  pc.writeConfig(1, 0x40, 0xb000, 3);
  pc.writeConfig(1, 0x80, 1, 3);
  pc.out(0xb004, 1, 2);
  pc.route(9, 0x39);
  return pc;
}

it("counts 24 bits at 3.58 MHz, and interrupts when the top one changes", () => {
  const pc = setUp();
  pc.out(0xb002, 1, 2);
  expect(pc.interruptTimes(5 * SECOND, () => pc.out(0xb000, 1, 2))).toEqual([2343484438, 4686968875]);
  expect(pc.in(0xb008, 4)).toBe((5 * 3_579_545) % 2 ** 24);
});

it("reports the power button, and turns off for sleep type 0 alone", () => {
  const pc = setUp();
  pc.out(0xb003, 1);
  pc.machine.command("acpi.powerButton");
  expect([pc.interrupt(), pc.in(0xb000, 2)]).toEqual([0x39, 0x100]);
  pc.out(0xb004, 0x2401, 2);
  pc.wait(1);
  expect(pc.machine.on).toBe(true);
  pc.out(0xb004, 0x2001, 2);
  pc.wait(1);
  expect([pc.machine.on, pc.events]).toEqual([false, ["powerOff"]]);
});
