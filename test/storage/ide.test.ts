// The paths that firmware and older systems take, and Linux does not.
import { writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { blankImage, noise } from "../testing/disk-images.ts";
import { BUS_MASTER, DISK, sectors, storagePc } from "./testing/bench.ts";

const [READY, DATA, FAILED] = [0x50, 0x58, 0x51];

function channel(base = 0x1f0) {
  const pc = storagePc();
  return {
    ...pc,
    status: () => pc.in(base + 7),
    /** Features, count, the three address bytes, device and command. A pair is an upper and a lower byte. */
    issue(...registers) {
      for (const [index, value] of registers.entries()) pc.outAll(base + 1 + index, ...[value].flat());
    },
    take: (bytes) => Buffer.from(Uint16Array.from({ length: bytes / 2 }, () => pc.in(base, 2)).buffer),
    give(bytes) {
      for (let offset = 0; offset < bytes.length; offset += 4) pc.out(base, bytes.readUInt32LE(offset), 4);
    },
  };
}

describe("a disk", () => {
  it("identifies itself with a valid checksum, and has no slave", () => {
    const ide = channel();
    ide.issue(0, 0, 0, 0, 0, 0xa0, 0xec);
    const block = ide.take(512);
    expect([block.readUInt32LE(120), block.reduce((sum, byte) => sum + byte) & 0xff]).toEqual([4096, 0]);
    ide.issue(0, 0, 0, 0, 0, 0xb0, 0xec);
    expect(ide.status()).toBe(0);
  });

  it("reads by cylinder, head and sector, with an interrupt before each sector and none after", () => {
    const ide = channel();
    ide.issue(0, 17, 0, 0, 0, 0xa3, 0x91);
    ide.issue(0, 2, 5, 7, 0, 0xa2, 0x20);
    for (const sector of [0, 1]) {
      expect([ide.irq("primary"), ide.status(), ide.irq("primary")]).toEqual([true, DATA, false]);
      expect(ide.take(512)).toEqual(sectors(DISK, (7 * 4 + 2) * 17 + 4 + sector));
    }
    expect([ide.irq("primary"), ide.status()]).toEqual([false, READY]);
  });

  it("writes in multiples beyond 2^32 sectors, with an interrupt after each block", () => {
    const ide = channel();
    ide.command("ide.image master", blankImage(ide.at("huge"), 3 * 2 ** 40));
    const [data, address] = [
      noise(20 * 512),
      [
        [0x02, 0x05],
        [0x01, 0x04],
        [0x00, 0x03],
      ],
    ];
    ide.issue(0, [0, 20], ...address, 0x40, 0x39);
    expect([ide.irq("primary"), ide.status()]).toEqual([false, DATA]);
    ide.give(sectors(data, 0, 16));
    expect([ide.irq("primary"), ide.status()]).toEqual([true, DATA]);
    ide.give(sectors(data, 16, 4));
    expect([ide.irq("primary"), ide.status()]).toEqual([true, READY]);
    ide.issue(0, [0, 20], ...address, 0x40, 0x24);
    expect(ide.take(data.length).equals(data)).toBe(true);
    const [{ position }] = ide.machine.device("primary").fields.master.medium.volume.journal.extents();
    expect(position).toBe(0x0102030400 * 512);
  });

  it("refuses sectors beyond its end, and turns a host's fault into an error and one warning", () => {
    const ide = channel();
    ide.issue(0, 2, 0xff, 0x0f, 0, 0xe0, 0x20);
    expect([ide.status(), ide.in(0x1f1)]).toEqual([FAILED, 0x10]);
    writeFileSync(ide.at("disk.img"), "");
    for (const _ of [1, 2]) ide.issue(0, 1, 0, 0, 0, 0xe0, 0x20);
    expect([ide.irq("primary"), ide.status(), ide.in(0x1f1)]).toEqual([true, FAILED, 0x40]);
    expect(ide.warnings).toEqual([expect.stringMatching(/disk.img: it was cut short.*I\/O error/)]);
  });

  it.each([
    ["that fits", 1024, { status: 4, irq: true }],
    ["that is too long", 2048, { status: 5, irq: true }],
    ["that is too short", 512, { status: 0, irq: false }],
  ])("follows a DMA table %s", (_name, length, expected) => {
    const ide = channel();
    ide.putWords(0x1000, 0x20000, 100, 0x30000, 0x80000000 + length - 100);
    ide.out(BUS_MASTER + 4, 0x1000, 4);
    ide.out(BUS_MASTER, 9);
    ide.issue(0, 2, 9, 0, 0, 0xe0, 0xc8);
    ide.settle();
    expect({ status: ide.in(BUS_MASTER + 2), irq: ide.irq("primary") }).toEqual(expected);
    const moved = Math.min(length, 1024);
    expect(ide.ram.subarray(0x30000, 0x30000 + 2048)).toEqual(
      Buffer.concat([sectors(DISK, 9, 2).subarray(100, moved)], 2048),
    );
  });
});

describe("a DVD drive", () => {
  const packet = (ide, limit, ...bytes) => {
    ide.issue(0, 0, 0, limit & 0xff, limit >> 8, 0xa0, 0xa0);
    expect([ide.status(), ide.in(0x172)]).toEqual([DATA, 1]);
    ide.give(Buffer.concat([Buffer.from(bytes)], 12));
  };

  it("shows its signature after a software reset", () => {
    const ide = channel(0x170);
    ide.issue(0, 0, 0, 0, 0, 0xa0);
    ide.out(0x376, 4);
    expect(ide.in(0x376)).toBe(0x80);
    ide.out(0x376, 0);
    expect([2, 3, 4, 5, 7].map((offset) => ide.in(0x170 + offset))).toEqual([1, 1, 0x14, 0xeb, 0]);
  });

  it("cuts PIO at the driver's byte limit, and interrupts at the end", () => {
    const ide = channel(0x170);
    packet(ide, 3000, 0x28, 0, 0, 0, 0, 3, 0, 0, 2);
    const blocks = [3000, 1096].map((length) => {
      expect([ide.status(), ide.in(0x172), ide.in(0x174) + 256 * ide.in(0x175)]).toEqual([DATA, 2, length]);
      return ide.take(length);
    });
    expect([ide.irq("secondary"), ide.status(), ide.in(0x172)]).toEqual([true, READY, 3]);
    expect(Buffer.concat(blocks).equals(sectors(DISK, 3, 2, 2048))).toBe(true);
  });

  it("reports a change of disc once", () => {
    const ide = channel(0x170);
    const sense = () => {
      packet(ide, 0, 0x00);
      packet(ide, 18, 0x03, 0, 0, 0, 18);
      const data = ide.take(18);
      return [data[2], data[12]];
    };
    ide.command("ide:1.eject 0 off");
    expect(sense()).toEqual([2, 0x3a]);
    ide.command("ide:1.eject 0 floppy.img");
    expect([sense(), sense()]).toEqual([
      [6, 0x28],
      [0, 0],
    ]);
  });
});
