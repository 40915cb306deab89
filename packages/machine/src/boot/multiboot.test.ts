import { join } from "node:path";
import { expect, it } from "vitest";
import { benchPc } from "../../../../test/testing/bench-pc.ts";
import { temporaryFolder } from "../../../../test/testing/folders.ts";

/** A flat kernel of 64 bytes, whose header is 8 bytes in. */
function boot({ flags = 0x10000, start = 0x200000, dataEnd = 0, bssEnd = 0, entry = start + 40 }) {
  const image = new Uint32Array(16).fill(0x11223344);
  image.set([0x1badb002, flags, -0x1badb002 - flags, start + 8, start, dataEnd, bssEnd, entry], 2);
  return benchPc({ boot: { kernel: join(temporaryFolder({ kernel: new Uint8Array(image.buffer) }), "kernel") } });
}

it("loads a kernel by the addresses in its header", () => {
  const { ram, cpu } = boot({ dataEnd: 0x200030, bssEnd: 0x201000 });
  expect([0x200000, 0x20002c, 0x200030].map((at) => ram.readUInt32LE(at))).toEqual([0x11223344, 0x11223344, 0]);
  expect(cpu.registers).toMatchObject({ rip: 0x200028n, rax: 0x2badb002n, cr0: 0x11n });
});

it.each([
  [{ flags: 0x10008 }, "unknown flags"],
  [{ flags: 0 }, "gives no addresses"],
  [{ entry: 0x300000 }, "contradict"],
  [{ start: 0x8000 }, "below 1M"],
  [{ dataEnd: 0x200100 }, "cut off"],
  [{ bssEnd: 0x800000 }, "needs at least 8M"],
])("refuses %j", (header, problem) => {
  expect(() => boot(header)).toThrow(problem);
});
