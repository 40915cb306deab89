import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { benchPc } from "../../../../test/testing/bench-pc.ts";
import { temporaryFolder } from "../../../../test/testing/folders.ts";
import { TINY_KERNEL_ADDRESS, tinyKernel } from "../../../../test/testing/tiny-kernel.ts";

function boot(kernel, { initrd, ...rest } = {}) {
  const folder = temporaryFolder({ kernel, initrd: initrd ?? "" });
  const files = { kernel: join(folder, "kernel"), initrd: initrd && join(folder, "initrd") };
  const pc = benchPc({ boot: { ...files, ...rest } });
  return { ...pc, parameter: (offset) => pc.ram.readUInt32LE(Number(pc.cpu.getRegister("rsi")) + offset) };
}

function bzImage(payload, { version = 0x20f, is64Bit = true } = {}) {
  const setup = Buffer.alloc(1024);
  setup.write("\xeb\x6aHdrS", 0x200, "latin1");
  const fields = { 497: 1, 518: version, 529: 1, 556: 0x7fffffff, 564: 1, 566: Number(is64Bit), 568: 2047 };
  Object.assign(fields, { 584: 0x400, 588: payload.length, 600: 0x200000, 608: 0x100000 });
  for (const [offset, value] of Object.entries(fields)) setup.writeUInt32LE(value, Number(offset));
  setup.writeUInt32LE((0x400 + payload.length) >> 4, 0x1f4);
  return Buffer.concat([setup, Buffer.alloc(0x400, 0x90), payload]);
}

it("enters an ELF kernel in long mode with its command line and initrd", () => {
  const { cpu, ram, parameter } = boot(tinyKernel("f4"), { initrd: "files", append: "quiet é" });
  expect(cpu.registers).toMatchObject({ rip: BigInt(TINY_KERNEL_ADDRESS), efer: 0x500n, cr0: 0x80000011n });
  expect(ram[TINY_KERNEL_ADDRESS]).toBe(0xf4);
  expect(ram.toString("utf8", parameter(0x228), parameter(0x228) + 9)).toBe("quiet é\0");
  expect(ram.toString("utf8", parameter(0x218), parameter(0x218) + parameter(0x21c))).toBe("files");
});

it("loads the kernel afresh after a reset, with other entropy", () => {
  const pc = boot(tinyKernel("f4", { zeroed: 8 }), { seed: 5 });
  const entropy = ({ ram, parameter }) => ram.toString("hex", parameter(0x250) + 16, parameter(0x250) + 48);
  const first = entropy(pc);
  expect(entropy(boot(tinyKernel("f4"), { seed: 5 }))).toBe(first);
  expect(entropy(boot(tinyKernel("f4"), { seed: 6 }))).not.toBe(first);
  pc.ram.fill(1, TINY_KERNEL_ADDRESS, TINY_KERNEL_ADDRESS + 10);
  pc.out(0xcf9, 6);
  pc.wait(0);
  expect(pc.ram.toString("hex", TINY_KERNEL_ADDRESS, TINY_KERNEL_ADDRESS + 10)).toBe("f4000000000000000001");
  expect(entropy(pc)).not.toBe(first);
});

it("unpacks a bzImage on the host if it can, and otherwise starts its decompressor", () => {
  const start = ({ cpu }) => [Number(cpu.getRegister("rip")), cpu.getSegment("cs").attributes];
  expect(start(boot(bzImage(gzipSync(tinyKernel("f4")))))).toEqual([TINY_KERNEL_ADDRESS, 0xa09b]);
  expect(start(boot(bzImage(Buffer.from("unknown format"))))).toEqual([0x200200, 0xa09b]);
  expect(start(boot(bzImage(Buffer.from("unknown format"), { is64Bit: false })))).toEqual([0x200000, 0xc09b]);
});

it.each([
  ["an empty file", "", {}, "neither a bzImage nor an ELF vmlinux"],
  [
    "a cut-off ELF file",
    tinyKernel("f4f4").subarray(0, -1),
    {},
    "cut off: it has 121 bytes, and its headers call for 122",
  ],
  ["a cut-off bzImage", bzImage(Buffer.alloc(999)).subarray(0, 2100), {}, "it is cut off"],
  ["a 32-bit ELF file", tinyKernel("f4").fill(1, 4, 5), {}, "not one for x86-64"],
  ["an ordinary program", tinyKernel("f4", { address: 0x1000 }), {}, "it is not a kernel"],
  ["an old bzImage", bzImage(Buffer.alloc(9), { version: 0x204 }), {}, "boot protocol 2.4"],
  [
    "a kernel beyond RAM",
    tinyKernel("f4", { address: 0x1000000 }),
    {},
    "at least 17M of memory, and the machine has 4M",
  ],
  ["an initrd beyond RAM", tinyKernel("f4"), { initrd: Buffer.alloc(3 << 20) }, /initrd .* at least 5M/],
  ["a long command line", tinyKernel("f4"), { append: "x".repeat(2048) }, "2048 bytes, and it takes at most 2047"],
  ["a missing file", "", { kernel: "/no/such" }, "Cannot read the kernel /no/such: there is no such file"],
  ["a folder", "", { kernel: "/" }, "it is not a regular file"],
])("refuses %s", (_name, kernel, rest, message) => {
  expect(() => boot(kernel, rest)).toThrow(message);
});
