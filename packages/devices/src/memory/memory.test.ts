import { MILLISECOND, parseDefinition } from "@simlab/machine";
import { expect, it } from "vitest";
import { benchPc, catalogue, firmwarePc, idleCpu } from "../../../../test/testing/bench-pc.ts";

const BIOS = 0xfffe0000;

/** With the real memory map, and a processor that never runs. */
function setUp() {
  const pc = firmwarePc({ createProcessor: idleCpu });
  const { bus } = pc.cpu;
  const peek = (address) => {
    const byte = new Uint8Array(1);
    pc.machine.memory.read(address, byte);
    return byte[0];
  };
  const poke = (address, value) => bus.writeDevice(address, 1, value);
  const unlock = (opcode, at = 0x5555) => {
    poke(BIOS + 0x5555, 0xaa);
    poke(BIOS + 0x2aaa, 0x55);
    poke(BIOS + at, opcode);
  };
  return { ...pc, bus, peek, poke, unlock, command: (...words) => pc.machine.command(...words) };
}

it("shows the BIOS below 4G and below 1M, until it is shadowed", () => {
  const pc = setUp();
  pc.poke(0xf0012, 0x99);
  expect([pc.peek(BIOS + 0x12), pc.peek(0xf0012), pc.peek(0xc0012)]).toEqual([0x12, 0x12, 0xff]);
  pc.writeConfig(0, 0x58, 0x2000);
  pc.poke(0xf0012, 0x77);
  expect(pc.peek(0xf0012)).toBe(0x12);
  pc.writeConfig(0, 0x58, 0x1000);
  pc.poke(0xf0012, 0x66);
  expect(pc.peek(0xf0012)).toBe(0x77);
  pc.machine.powerOn();
  expect(pc.peek(0xf0012)).toBe(0x12);
});

it("identifies, programs and erases as an SST flash", () => {
  const pc = setUp();
  pc.command("bios.flashMode", "1");
  pc.unlock(0x90);
  expect([pc.bus.readDevice(BIOS, 2), pc.bus.readDevice(0xe0000, 2)]).toEqual([0xb5bf, 0xb5bf]);
  pc.poke(BIOS, 0xf0);
  pc.poke(BIOS + 0x33, 0);
  pc.unlock(0xa0);
  pc.poke(BIOS + 0x33, 0xf0);
  pc.unlock(0x80);
  pc.unlock(0x30, 0x1234);
  expect([0x33, 0xffe, 0x1000, 0x1ffe, 0x2000].map((at) => pc.peek(BIOS + at))).toEqual([0x30, 0xfe, 0xff, 0xff, 0]);
});

it("writes whole pages as an Atmel flash", () => {
  const pc = setUp();
  pc.command("bios.flashMode", "1");
  pc.command("bios.commandSequence", "1");
  pc.unlock(0xa0);
  pc.poke(BIOS + 0x100, 0xc3);
  pc.poke(BIOS + 0x101, 0x3c);
  pc.cpu.idleUntil(MILLISECOND);
  pc.poke(BIOS + 0x102, 1);
  expect([0x100, 0x101, 0x102, 0x180].map((at) => pc.peek(BIOS + at))).toEqual([0xc3, 0x3c, 0xff, 0x80]);
});

it("refuses a place in RAM", () => {
  const text =
    "format: 1\nmemory: 4M\ndevices:\n  apic: { type: local-apic }\n  rom: { type: memory, blocks: 1, base: 0x1000 }";
  expect(() => benchPc({ definition: parseDefinition(text, "x.bsd", catalogue) })).toThrow(/x.bsd:5.*end of RAM/);
});
