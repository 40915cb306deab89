import fc from "fast-check";
import { expect, it } from "vitest";
import { benchPc } from "../../../../test/testing/bench-pc.ts";

const [DATA, IER, FCR, LCR, MCR, LSR, MSR] = [0, 1, 2, 3, 4, 5, 6].map((offset) => 0x3f8 + offset);

function setUp() {
  const pc = benchPc();
  const { serial } = pc.machine.device("com1");
  const sent = [];
  serial.attach((byte) => sent.push(byte));
  const drain = () => {
    const bytes = [];
    while (pc.in(LSR) & 1) bytes.push(pc.in(DATA));
    return bytes;
  };
  return { ...pc, serial, sent, drain };
}

it("sends bytes but not the divisor, with a fresh interrupt after each", () => {
  const pc = setUp();
  pc.route(4, 0x34);
  pc.out(LCR, 0x83);
  pc.out(DATA, 1);
  pc.out(LCR, 3);
  pc.out(IER, 2);
  for (const byte of [65, 66]) {
    expect(pc.interrupt()).toBe(0x34);
    pc.endInterrupt();
    pc.out(DATA, byte);
  }
  expect([pc.sent, pc.in(FCR), pc.in(FCR)]).toEqual([[65, 66], 2, 1]);
});

it("fills the FIFO a burst at a time, and tells its trigger level from a timeout", () => {
  const pc = setUp();
  pc.out(FCR, 0x81);
  pc.out(IER, 1);
  pc.serial.write(new Uint8Array(19));
  const burst = () => pc.wait(100_000) ?? [pc.in(FCR), pc.drain().length];
  expect([burst(), burst(), burst()]).toEqual([
    [0xc4, 16],
    [0xcc, 3],
    [0xc1, 0],
  ]);
});

it("holds input back while RTS is down", () => {
  const pc = setUp();
  pc.outAll(MCR, 3, 1);
  pc.serial.write(Uint8Array.of(7));
  pc.wait(1e6);
  expect(pc.drain()).toEqual([]);
  pc.out(MCR, 3);
  pc.wait(1e6);
  expect(pc.drain()).toEqual([7]);
});

it("loops data and modem lines back, and overruns there", () => {
  const pc = setUp();
  pc.out(MCR, 0x1a);
  pc.outAll(DATA, 1, 2);
  expect([pc.in(MSR), pc.in(MSR), pc.in(LSR), pc.drain(), pc.sent]).toEqual([0x92, 0x90, 0x63, [1], []]);
});

it("loses no input, whatever the guest does to the port between reads", () => {
  const writes = fc.array(fc.tuple(fc.constantFrom(IER, FCR, MCR, 0xcf9), fc.nat(255), fc.boolean()));
  const property = fc.property(fc.uint8Array({ maxLength: 200, size: "max" }), writes, (input, list) => {
    const pc = setUp();
    const received = [];
    pc.serial.write(input);
    for (const [port, value, reads] of list) {
      pc.out(port, value);
      pc.wait(30_000);
      if (reads) received.push(...pc.drain());
    }
    pc.out(MCR, 3);
    for (let round = 0; round <= input.length; round++) received.push(...(pc.wait(30_000) ?? pc.drain()));
    expect(received).toEqual([...input]);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

it("hears itself through a loopback plug, and takes input sooner with a small multiplier", () => {
  const pc = setUp();
  pc.machine.command("com1.setLoopback", "1");
  pc.out(DATA, 65);
  expect([pc.drain(), pc.sent]).toEqual([[65], []]);
  pc.machine.command("com1.setMultiplier", "1");
  pc.serial.write(Uint8Array.of(66));
  pc.wait(200);
  expect(pc.drain()).toEqual([66]);
});
