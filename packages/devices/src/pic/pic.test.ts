import { Output } from "@simlab/machine";
import { expect, it } from "vitest";
import { benchPc } from "../../../../test/testing/bench-pc.ts";

function setUp(icw4 = 1) {
  const pc = benchPc();
  // With the local APIC off, the 8259 drives the processor directly.
  pc.cpu.bus.writeMsr(0x1b, 0n);
  pc.out(0x20, 0x11);
  pc.outAll(0x21, 0x20, 4, icw4);
  pc.out(0xa0, 0x11);
  pc.outAll(0xa1, 0x28, 2, icw4);
  const line = (irq) => {
    const output = new Output();
    output.connect(pc.machine.device("pic").inputs[`irq${irq}`]);
    return output;
  };
  const pulse = (...irqs) => {
    for (const output of irqs.map(line)) for (const level of [true, false]) output.set(level);
  };
  return { ...pc, line, pulse };
}

it("serves by priority, with the slave in the place of IRQ 2, and nests", () => {
  const pc = setUp();
  pc.pulse(3, 12);
  expect([pc.interrupt(), pc.interrupt()]).toEqual([0x2c, undefined]);
  pc.pulse(1);
  expect(pc.interrupt()).toBe(0x21);
  pc.out(0x20, 0x0b);
  expect(pc.in(0x20)).toBe(0b110);
  pc.out(0x20, 0x20);
  expect(pc.interrupt()).toBeUndefined();
  pc.out(0x20, 0x62);
  expect(pc.interrupt()).toBe(0x23);
});

it("holds a masked edge, on either chip", () => {
  const pc = setUp();
  pc.pulse(14);
  pc.out(0xa1, 0xff);
  expect(pc.interrupt()).toBeUndefined();
  pc.out(0xa1, 0);
  expect(pc.interrupt()).toBe(0x2e);
});

it("repeats a level-triggered interrupt for as long as its line is up", () => {
  const pc = setUp(3);
  pc.out(0x4d1, 0x04);
  const line = pc.line(10);
  line.set(true);
  expect([pc.interrupt(), pc.interrupt()]).toEqual([0x2a, 0x2a]);
  line.set(false);
  expect(pc.interrupt()).toBeUndefined();
  expect(pc.cpu.bus.acknowledgeInterrupt()).toBe(0x27);
});

it("rotates priorities, polls, and lets a special mask open lower levels", () => {
  const pc = setUp();
  pc.out(0x20, 0xc4);
  pc.pulse(1, 6);
  pc.out(0x20, 0x0c);
  expect([pc.in(0x20), pc.interrupt()]).toEqual([0x86, undefined]);
  pc.out(0x21, 0x40);
  pc.out(0x20, 0x68);
  expect(pc.interrupt()).toBe(0x21);
});
