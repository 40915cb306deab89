import fc from "fast-check";
import { expect, it } from "vitest";
import { firmwarePc } from "../../../../test/testing/bench-pc.ts";

function planarPc() {
  const pc = firmwarePc();
  const { bus } = pc.cpu;
  const graphics = (index, value) => pc.out(0x3ce, index | (value << 8), 2);
  pc.out(0x3c4, 0x0604, 2);
  pc.out(0x3c4, 0x0f02, 2);
  graphics(8, 0xff);
  const planes = (offset) =>
    [0, 1, 2, 3].map((plane) => {
      graphics(4, plane);
      return bus.readDevice(0xa0000 + offset, 1);
    });
  return { graphics, planes, bus, write: (offset, value) => bus.writeDevice(0xa0000 + offset, 1, value) };
}

it("has the four write modes, and compares colours", () => {
  const { graphics, planes, write, bus } = planarPc();
  graphics(0, 0b0001);
  graphics(1, 0b0011);
  graphics(3, 4);
  write(0, 0x1e);
  expect(planes(0)).toEqual([0xff, 0, 0xe1, 0xe1]);
  graphics(5, 1);
  write(1, 0);
  expect(planes(1)).toEqual([0xff, 0, 0xe1, 0xe1]);
  graphics(5, 2);
  graphics(3, 0x18);
  graphics(8, 0x0f);
  write(2, 0b0110);
  expect(planes(2)).toEqual([0xff, 0x0f, 0xee, 0xe1]);
  graphics(5, 3);
  graphics(3, 0);
  write(3, 0x33);
  expect(planes(3)).toEqual([0xff, 0x0c, 0xec, 0xe0]);
  graphics(5, 8);
  graphics(2, 0b0111);
  graphics(7, 0b1110);
  expect(bus.readDevice(0xa0003, 1)).toBe(0x0c);
});

it("survives whatever is written to the firmware's devices, and restores to the same state", () => {
  const value = fc.oneof(fc.nat(40), fc.nat(0xffff));
  const ports = [0x60, 0x64, 0x80, 0x1ce, 0x1cf, 0x3b4, 0x3c0, 0x3c2, 0x3c4, 0x3c7, 0x3c9, 0x3ce, 0x3d4, 0x510, 0x511];
  const address = fc.oneof(
    fc.integer({ min: 0xa0000, max: 0xfffff }),
    fc.nat(0x5f).map((word) => 0xfed00000 + word * 4),
  );
  const access = fc.tuple(fc.constantFrom(...ports), fc.constantFrom(1, 2, 4), value, address);
  const [pc, other] = [firmwarePc(), firmwarePc()];
  for (const accesses of fc.sample(fc.array(access, { minLength: 300, maxLength: 300 }), { seed: 6, numRuns: 8 })) {
    for (const [port, size, written, at] of accesses) {
      pc.out(port, written, size);
      pc.store(at, written);
      expect(pc.in(port, size) + pc.load(at)).toBeGreaterThanOrEqual(0);
    }
    pc.wait(100_000);
    other.machine.restore(pc.machine.save());
    expect(other.machine.saveFields()).toEqual(pc.machine.saveFields());
    expect(other.machine.command("vga.generateVGASignature")).toBe(pc.machine.command("vga.generateVGASignature"));
  }
});
