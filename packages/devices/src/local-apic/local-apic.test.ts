import { Output } from "@simlab/machine";
import { expect, it } from "vitest";
import { APIC, benchPc } from "../../../../test/testing/bench-pc.ts";

function setUp() {
  const pc = benchPc();
  pc.store(APIC + 0xf0, 0x1ff);
  return { ...pc, sendSelf: (vector) => pc.store(APIC + 0x300, 0x40000 | vector) };
}

it("delivers by priority class, above both the task and the interrupt in service", () => {
  const pc = setUp();
  pc.cpu.bus.writeTaskPriority(4);
  for (const vector of [0x45, 0x51, 0x5f]) pc.sendSelf(vector);
  expect([pc.interrupt(), pc.interrupt(), pc.load(APIC + 0xa0)]).toEqual([0x5f, undefined, 0x50]);
  pc.endInterrupt();
  expect(pc.interrupt()).toBe(0x51);
  pc.endInterrupt();
  expect(pc.interrupt()).toBeUndefined();
  pc.store(APIC + 0x80, 0x3f);
  expect(pc.interrupt()).toBe(0x45);
});

it("matches physical and logical destinations, and sends NMIs", () => {
  const pc = setUp();
  pc.store(APIC + 0xd0, 0x02000000);
  const reaches = (destination, command) => {
    const before = pc.cpu.nmis;
    pc.store(APIC + 0x310, destination << 24);
    pc.store(APIC + 0x300, command | 0x400);
    return pc.cpu.nmis > before;
  };
  expect([reaches(0, 0), reaches(0xff, 0), reaches(3, 0x800), reaches(9, 0x80000)]).not.toContain(false);
  expect([reaches(1, 0), reaches(1, 0x800), reaches(0, 0xc0000)]).not.toContain(true);
});

it("reports an illegal vector", () => {
  const pc = setUp();
  pc.store(APIC + 0x370, 0xfe);
  pc.sendSelf(3);
  pc.store(APIC + 0x280, 0);
  expect([pc.interrupt(), pc.load(APIC + 0x280)]).toEqual([0xfe, 0x60]);
});

it.each([
  ["once", 0x40, [16_000], 0],
  ["periodically", 0x20040, [16_000, 32_000], 500],
  ["masked", 0x30040, [], 500],
])("counts down %s", (_name, entry, times, count) => {
  const pc = setUp();
  pc.store(APIC + 0x3e0, 3);
  pc.store(APIC + 0x320, entry);
  pc.store(APIC + 0x380, 1000);
  expect([pc.interruptTimes(40_000), pc.load(APIC + 0x390)]).toEqual([times, count]);
});

it("interrupts at a time stamp, in deadline mode alone", () => {
  const pc = setUp();
  const { bus } = pc.cpu;
  const arm = (ticks) => bus.writeMsr(0x6e0, pc.cpu.readTimeStamp() + ticks);
  pc.store(APIC + 0x320, 0x40);
  arm(100n);
  pc.store(APIC + 0x320, 0x40040);
  pc.store(APIC + 0x380, 10);
  expect([bus.readMsr(0x6e0), pc.interruptTimes(1000)]).toEqual([0n, []]);
  arm(500n);
  expect([bus.readMsr(0x6e0), pc.interruptTimes(1000), bus.readMsr(0x6e0)]).toEqual([2500n, [1500], 0n]);
  arm(-5n);
  expect(pc.interruptTimes(1000)).toEqual([2000]);
  arm(500n);
  bus.writeMsr(0x6e0, 0n);
  expect(pc.interruptTimes(1000)).toEqual([]);
});

it("moves and vanishes with APIC_BASE, and refuses its reserved bits", () => {
  const pc = setUp();
  expect(pc.cpu.bus.readMsr(0x1b)).toBe(0xfee00900n);
  expect(pc.cpu.bus.writeMsr(0x1b, 0xfee00d00n)).toBe(false);
  pc.cpu.bus.writeMsr(0x1b, 0xfed00900n);
  expect([pc.load(0xfed00030), pc.load(APIC + 0x30)]).toEqual([0x50014, 0xffffffff]);
});

it("gets a level-triggered interrupt again at its end while any device holds the line", () => {
  const pc = setUp();
  const lines = [new Output(), new Output()];
  for (const line of lines) {
    line.connect(pc.machine.device("ioapic").inputs.pin20);
    line.set(true);
  }
  pc.route(20, 0x8061);
  for (const line of lines) {
    expect([pc.interrupt(), pc.interrupt()]).toEqual([0x61, undefined]);
    line.set(false);
    pc.endInterrupt();
  }
  expect(pc.interrupt()).toBeUndefined();
});
