import { deepStrictEqual } from "node:assert";
import fc from "fast-check";
import { expect, it } from "vitest";
import { APIC, benchPc, IO_APIC } from "../../../test/testing/bench-pc.ts";

const PORTS = [0x20, 0x21, 0xa0, 0xa1, 0x4d1, 0x40, 0x42, 0x43, 0x61, 0x70, 0x71, 0x3f8, 0x3f9, 0x3fa, 0x3fc, 0x3fd];
const ADDRESSES = [0x80, 0xb0, 0xf0, 0x320, 0x350, 0x380, 0x390, 0x3e0].map((offset) => APIC + offset);
const action = fc.oneof(
  { weight: 4, arbitrary: fc.tuple(fc.constant("out"), fc.constantFrom(...PORTS), fc.nat(255)) },
  fc.tuple(fc.constant("out"), fc.constant(0x70), fc.nat(13)),
  fc.tuple(fc.constant("in"), fc.constantFrom(...PORTS)),
  fc.tuple(fc.constant("store"), fc.constantFrom(...ADDRESSES), fc.nat(0x3ffff)),
  fc.tuple(fc.constant("load"), fc.constantFrom(...ADDRESSES, IO_APIC + 0x10)),
  fc.tuple(fc.constant("route"), fc.constantFrom(2, 4, 8), fc.constantFrom(0x30, 0x8041, 0x10050)),
  fc.tuple(fc.constant("wait"), fc.nat(2_000_000)),
  fc.tuple(fc.constant("interrupt")),
);
const actions = fc.array(action, { minLength: 30, maxLength: 120 });
const play = (pc, list) => list.map(([name, ...values]) => pc[name](...values));

it("behaves after a restore as it would have without one", () => {
  const property = fc.property(actions, actions, actions, (before, after, unrelated) => {
    const [original, copy] = [benchPc(), benchPc()];
    original.machine.device("com1").serial.write(Buffer.from("typed ahead"));
    original.ram.write("kept", 0x12ffe);
    copy.ram.write("lost", 0x50000);
    play(original, before);
    play(copy, unrelated);
    copy.machine.restore(structuredClone(original.machine.save()));
    expect(play(copy, after)).toEqual(play(original, after));
    deepStrictEqual(copy.machine.saveFields(), original.machine.saveFields());
    expect(copy.ram.equals(original.ram)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

it("behaves alike however time is sliced", () => {
  const property = fc.property(actions, fc.integer({ min: 10_000, max: 500_000 }), (list, slice) => {
    const [whole, sliced] = [benchPc(), benchPc()];
    const { wait } = sliced;
    sliced.cpu.busy = true;
    sliced.wait = (ticks) => {
      for (let left = ticks; left >= 0; left -= slice) wait(Math.min(left, slice));
    };
    expect(play(sliced, list)).toEqual(play(whole, list));
    deepStrictEqual(sliced.machine.saveFields(), whole.machine.saveFields());
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

it.each([
  ["port CF9", (pc) => pc.out(0xcf9, 6)],
  ["port 92", (pc) => pc.out(0x92, 1)],
  ["the 8042's pulse", (pc) => pc.out(0x64, 0xfe)],
  ["a triple fault", (pc) => pc.cpu.bus.shutdown()],
])("resets by %s, once the instruction is over", (_name, reset) => {
  const pc = benchPc();
  pc.out(0x3ff, 0x5a);
  reset(pc);
  expect(pc.in(0x3ff)).toBe(0x5a);
  pc.wait(1);
  expect([pc.events, pc.in(0x3ff), pc.cpu.resets, pc.cpu.a20, pc.machine.on]).toEqual([["reset"], 0, 2, true, true]);
});

it("stands still after a reset that halts it", () => {
  const pc = benchPc({ haltOnReset: true });
  pc.out(0xcf9, 6);
  pc.wait(1000);
  expect([pc.machine.on, pc.machine.now]).toEqual([false, 0]);
});

it("reads all ones where there is no device", () => {
  const pc = benchPc();
  expect([pc.in(0x2e8), pc.in(0x2e8, 2), pc.load(0xd0000000), pc.readConfig(9, 0)]).toEqual([
    255,
    65535,
    2 ** 32 - 1,
    2 ** 32 - 1,
  ]);
});

it("runs a device's commands by type or name, in any case", () => {
  const { machine } = benchPc({ macs: [1, 2].map((last) => Uint8Array.of(0xfa, 0xcd, 0x21, 0, 0, last)) });
  expect(machine.command("E1000.getmacaddress")).toBe("FA:CD:21:00:00:01");
  expect(machine.command("e1000:1.getMACAddress")).toBe("FA:CD:21:00:00:02");
  expect(machine.command("nic1.getMACAddress")).toBe("FA:CD:21:00:00:02");
  expect(() => machine.command("e1000:2.getMACAddress")).toThrow('no device "e1000:2"');
  expect(() => machine.command("e1000.fly")).toThrow(/It has: .*getMACAddress/);
  expect(() => machine.command("e1000.linkConnect")).toThrow("Usage: e1000.linkConnect auto|down");
});
