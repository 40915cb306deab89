import { deepStrictEqual } from "node:assert";
import fc from "fast-check";
import { expect, it } from "vitest";
import { BASE, drivenAdapter, frameTo, MAC, REGISTER_NAMES } from "./testing/driver.ts";

const NEGOTIATION = 5_000_000;
const writePhy = (nic, index, value) => nic.set("MDIC", 0x04200000 | (index << 16) | value);
const readPhy = (nic, index) => nic.set("MDIC", 0x08200000 | (index << 16)) ?? nic.get("MDIC") & 0xffff;

function microwire(nic, bits) {
  nic.set("EECD", 0x40);
  const answer = [...bits].map((bit) => {
    for (const clock of [0, 1]) nic.set("EECD", 0x42 | (Number(bit) << 2) | clock);
    return (nic.get("EECD") >> 3) & 1;
  });
  return Number.parseInt(answer.slice(-16).join(""), 2);
}

it("is an 82540EM with BARs that size and move", () => {
  const nic = drivenAdapter();
  expect([0, 8, 0x2c].map((offset) => nic.readConfig(3, offset))).toEqual([0x100e8086, 0x02000002, 0x001e8086]);
  for (const offset of [0x10, 0x14, 0x18]) nic.writeConfig(3, offset, 0xffffffff);
  expect([0x10, 0x14, 0x18].map((offset) => nic.readConfig(3, offset))).toEqual([0xfffe0000, 0xffffffc1, 0]);
  nic.writeConfig(3, 0x14, 0xd000);
  nic.out(0xd000, 0x5400, 4);
  expect([nic.in(0xd004, 4), nic.load(BASE)]).toEqual([0x0021cdfa, 0xffffffff]);
});

it("has an EEPROM with a right checksum, which takes writes only when they are enabled", () => {
  const nic = drivenAdapter();
  const words = Array.from({ length: 64 }, (_, index) => nic.set("EERD", (index << 8) | 1) ?? nic.get("EERD") >>> 16);
  expect(words.reduce((total, word) => total + word) & 0xffff).toBe(0xbaba);
  const readWord1 = () => microwire(nic, `110000001${"0".repeat(16)}`);
  const write = `101000001${"1100".repeat(4)}`;
  microwire(nic, write);
  expect(readWord1()).toBe(0x0021);
  microwire(nic, "100110000");
  microwire(nic, write);
  expect(readWord1()).toBe(0xcccc);
});

it("follows the carrier, and remembers a failure until it is read", () => {
  const nic = drivenAdapter();
  expect(nic.get("STATUS") & 0xc3).toBe(0x83);
  nic.port.setCarrier(false);
  nic.postData(frameTo(MAC), 0x03000000);
  nic.wait(NEGOTIATION);
  expect([nic.get("STATUS") & 2, nic.get("ICR") & 4, nic.wire.frames]).toEqual([0, 4, []]);
  nic.port.setCarrier(true);
  nic.wait(NEGOTIATION);
  expect([nic.get("ICR"), readPhy(nic, 1) & 0x24, readPhy(nic, 1) & 0x24]).toEqual([4, 0x20, 0x24]);
  nic.machine.command("e1000.linkConnect", "down");
  nic.wait(NEGOTIATION);
  expect(nic.get("STATUS") & 2).toBe(0);
});

it("negotiates the best mode that the driver advertises", () => {
  const nic = drivenAdapter();
  writePhy(nic, 9, 0);
  writePhy(nic, 4, 0x00e1);
  writePhy(nic, 0, 0x1340);
  nic.wait(NEGOTIATION);
  expect([nic.get("STATUS") & 0xc3, readPhy(nic, 17)]).toEqual([0x42, 0x4c00]);
});

it("keeps its interrupts apart by ITR", () => {
  const nic = drivenAdapter();
  nic.route(18, 0x8050);
  nic.set("ITR", 100);
  nic.set("IMS", 0x80);
  const start = nic.machine.now;
  const again = () => nic.get("ICR") && nic.set("ICS", 0x80);
  nic.set("ICS", 0x80);
  expect(nic.interrupt()).toBe(0x50);
  again();
  nic.endInterrupt();
  expect(nic.interruptTimes(60_000, again)).toEqual([start + 25_600, start + 51_200]);
});

it("survives any registers and descriptors, and saves all that they leave behind", () => {
  const word = fc.oneof(fc.nat(20), fc.nat(0x3000), fc.integer(), fc.constantFrom(0x04008022, 0x400000 - 8));
  const address = fc.oneof(fc.constant([0, 0, 0x10, 0]), fc.array(fc.nat(255), { minLength: 8, maxLength: 8 }));
  const command = fc
    .tuple(fc.nat(255), fc.nat(1), fc.nat(3000))
    .map(([bits, type, size]) => (bits << 24) | (type << 20) | size);
  const action = fc.oneof(
    { weight: 1, arbitrary: fc.tuple(fc.constant("set"), fc.constantFrom(...REGISTER_NAMES), word) },
    { weight: 5, arbitrary: fc.tuple(fc.constant("post"), address, fc.oneof(command, fc.integer()), fc.integer()) },
    { weight: 2, arbitrary: fc.tuple(fc.constant("receive"), fc.nat(17_000)) },
    { weight: 1, arbitrary: fc.tuple(fc.constant("wait"), fc.nat(3_000_000)) },
  );
  const play = (nic, list) => {
    nic.receive = (length) => nic.port.receive(frameTo(MAC, length + 6).subarray(0, length));
    nic.wire.frames.length = 0;
    for (const [name, ...values] of list) nic[name](...values);
    for (const { length } of nic.wire.frames) expect(length >= 14 && length <= 16384).toBe(true);
    return Buffer.concat(nic.wire.frames);
  };
  const actions = fc.array(action, { minLength: 20, maxLength: 80 });
  const property = fc.property(actions, actions, (before, after) => {
    const [original, copy] = [drivenAdapter(), drivenAdapter()];
    play(original, before);
    copy.machine.restore(original.machine.save());
    expect(play(copy, after).equals(play(original, after))).toBe(true);
    deepStrictEqual(copy.machine.saveFields(), original.machine.saveFields());
    expect(copy.ram.equals(original.ram)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 80 });
});
