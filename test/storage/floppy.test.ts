import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { DISKETTE, sectors, storagePc } from "./testing/bench.ts";

function controller() {
  const pc = storagePc();
  const send = (...bytes) => {
    pc.outAll(0x3f5, ...bytes);
    pc.settle();
  };
  const result = () => {
    const bytes = [];
    while (pc.in(0x3f4) === 0xd0) bytes.push(pc.in(0x3f5));
    return bytes;
  };
  const dma = (mode, address, length) => {
    pc.out(0x0c, 0);
    pc.outAll(0x04, address & 0xff, (address >> 8) & 0xff);
    pc.outAll(0x05, (length - 1) & 0xff, (length - 1) >> 8);
    for (const [port, value] of [
      [0x81, address >> 16],
      [0x0b, mode],
      [0x0a, 2],
    ])
      pc.out(port, value);
  };
  pc.out(0x3f2, 0x1c);
  pc.out(0x3f7, 0);
  pc.settle();
  return { ...pc, send, result, dma };
}

it("is listed in CMOS, and reports its four units after a reset", () => {
  const fdc = controller();
  fdc.out(0x70, 0x10);
  expect([fdc.in(0x71), fdc.irq("floppy")]).toEqual([0x40, true]);
  const senses = [0, 1, 2, 3, 4].map(() => {
    fdc.send(0x08);
    return fdc.result()[0];
  });
  expect(senses).toEqual([0xc0, 0xc1, 0xc2, 0xc3, 0x80]);
});

it("reads across both heads until the terminal count, wrapping within the DMA page", () => {
  const fdc = controller();
  fdc.dma(0x46, 0x2fe00, 3 * 512);
  fdc.send(0xe6, 0, 5, 0, 17, 2, 18, 0x1b, 0xff);
  expect([fdc.irq("floppy"), fdc.result(), fdc.in(0x08)]).toEqual([true, [4, 0, 0, 5, 1, 2, 2], 4]);
  const arrived = Buffer.concat([fdc.ram.subarray(0x2fe00, 0x30000), fdc.ram.subarray(0x20000, 0x20400)]);
  expect(arrived.equals(sectors(DISKETTE, 5 * 36 + 16, 3))).toBe(true);
});

it("reads without DMA", () => {
  const fdc = controller();
  fdc.send(0x03, 0xdf, 0x03, 0x46, 4, 1, 1, 3, 2, 4, 0x1b, 0xff);
  const bytes = [];
  while (fdc.in(0x3f4) === 0xf0) bytes.push(fdc.in(0x3f5));
  expect(Buffer.from(bytes).equals(sectors(DISKETTE, 36 + 18 + 2, 2))).toBe(true);
  expect(fdc.result().slice(0, 2)).toEqual([0x44, 0x80]);
});

it("formats a track", () => {
  const fdc = controller();
  for (let sector = 0; sector < 18; sector++) fdc.ram.set([2, 0, sector + 1, 2], 0x1000 + sector * 4);
  fdc.dma(0x4a, 0x1000, 18 * 4);
  fdc.send(0x0f, 0, 2);
  fdc.send(0x4d, 0, 2, 18, 0x6c, 0xf6);
  expect(fdc.result().slice(0, 3)).toEqual([0, 0, 0]);
  fdc.command("floppy.journalCommit a");
  expect(readFileSync(fdc.at("floppy.img")).equals(Buffer.from(DISKETTE).fill(0xf6, 72 * 512, 90 * 512))).toBe(true);
});

it.each([
  ["at the wrong data rate", (fdc) => fdc.out(0x3f7, 2), 1, 0x01],
  ["with no diskette", (fdc) => fdc.command("floppy.ejectFloppy a"), 1, 0x01],
  ["a sector that does not exist", () => {}, 19, 0x04],
  ["with its DMA channel masked", (fdc) => fdc.out(0x0a, 6), 1, 0x10],
])("fails to read %s", (_name, prepare, sector, problem) => {
  const fdc = controller();
  fdc.dma(0x46, 0x1000, 512);
  prepare(fdc);
  fdc.send(0x46, 0, 0, 0, sector, 2, 19, 0x1b, 0xff);
  expect(fdc.result().slice(0, 2)).toEqual([0x40, problem]);
});
